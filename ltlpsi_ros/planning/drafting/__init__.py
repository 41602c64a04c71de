"""Walking the automata of all parts together, a stage at a time, without asking any robot."""
