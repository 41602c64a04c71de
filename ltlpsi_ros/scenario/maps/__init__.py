"""The importers of map files."""
