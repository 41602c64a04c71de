"""The `ltlpsi` command."""
