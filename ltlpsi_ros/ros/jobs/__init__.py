"""How jobs reach the allocator, and how it tells of them."""
