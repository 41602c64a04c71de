"""The dashboard node's topics and services."""
