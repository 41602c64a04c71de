"""What the nodes for our simulator and for Gazebo are made of."""
