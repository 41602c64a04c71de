"""Topics and services, and the conversion of their messages."""
