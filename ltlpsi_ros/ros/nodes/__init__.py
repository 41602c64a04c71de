"""The executables, one a file."""
