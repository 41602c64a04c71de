"""The protocol on ROS 2. The only importer of rclpy."""
