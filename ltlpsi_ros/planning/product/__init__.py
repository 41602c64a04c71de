"""One robot's planning: its product automaton, its behaviour and its options."""
