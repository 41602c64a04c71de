"""What a program can ask without ROS: allocate, plan, simulate and whatif."""
