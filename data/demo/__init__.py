"""The demo lab: its settings, and the simulator that writes its raw files."""
