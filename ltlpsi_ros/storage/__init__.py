"""What the robots and the allocator keep in their `state_dir`."""
