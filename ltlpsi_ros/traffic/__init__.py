"""Who may take which place, and who gives way. No I/O."""
