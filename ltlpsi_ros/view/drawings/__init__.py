"""SVG drawings of a plan."""
