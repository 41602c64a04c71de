"""Product automata, collective traces, team search and allocation."""
