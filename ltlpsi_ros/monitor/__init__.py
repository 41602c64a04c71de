"""Checking a run against the task, and the run log."""
