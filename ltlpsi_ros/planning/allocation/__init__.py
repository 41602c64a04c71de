"""Who holds which bindings: the paper's Algorithm 1, and an exact allocator."""
