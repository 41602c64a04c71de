"""The simulated clock and network, and 2D kinematics."""
