# All of a robot's changes so far, for whoever has missed some.

string robot
CapabilityChange history     # takes a new model of the robot to its present one
CapabilityChange suspension  # and then this, as a detected change
CapabilityState[] states     # with a move under way counted as aborted
Ticket[] tickets             # that have no response yet
