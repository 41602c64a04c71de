"""Geometry and steering, for real and simulated bases alike."""
