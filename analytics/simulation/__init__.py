"""A collector run forward in time from its measured inputs, and how far its outlet then is from the measured one."""
