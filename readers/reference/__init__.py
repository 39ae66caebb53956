"""Published files that no logger wrote: SAM's collector library, and typical-year weather."""
