"""Which groups share a trace and robots, and which run side by side."""
