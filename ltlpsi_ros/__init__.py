"""Plan, run and repair one LTL^ψ task on a team of unlike robots."""
