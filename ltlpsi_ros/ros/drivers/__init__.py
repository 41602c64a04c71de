"""Carrying out a robot's transitions, through the Drive action."""
