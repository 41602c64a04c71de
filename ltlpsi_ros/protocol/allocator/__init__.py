"""The allocator's side of the protocol."""
