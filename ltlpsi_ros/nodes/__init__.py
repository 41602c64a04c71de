"""Thin rclpy shells around the protocol."""
