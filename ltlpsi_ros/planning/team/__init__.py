"""The allocator's planning: the search for a trace and a team, and Steps 2 to 4."""
