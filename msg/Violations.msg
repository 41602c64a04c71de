# The latest that the monitor has seen. Latched on /team/violations.

Violation[] violations
