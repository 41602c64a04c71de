"""The simulated clock, network, floor and bases."""
