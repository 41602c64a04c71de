"""What people are shown of a plan or a run."""
