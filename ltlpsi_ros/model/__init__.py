"""Maps, capabilities, robot models and changes to them."""
