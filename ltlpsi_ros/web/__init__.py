"""The dashboard's page and its HTTP server."""
