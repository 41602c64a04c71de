"""What a robot keeps in its `state_dir`."""
