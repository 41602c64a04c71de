"""A scenario as a Gazebo world, and running Gazebo. Nothing here needs ROS."""
