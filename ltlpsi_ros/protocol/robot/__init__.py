"""A robot's side of the protocol."""
