"""Robot and allocator as state machines: messages and time in, effects out. No I/O."""
