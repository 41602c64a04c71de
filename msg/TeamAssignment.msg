# The assignment in force. Latched on /team/assignment.

int64 epoch  # grows with each decision
Assignment[] robots
