"""Facts that ship with sunrig: test limits, fluids, published results and the demo lab."""
