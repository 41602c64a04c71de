"""Reading scenario and map files."""
