"""The dashboard page, replays and drawings."""
