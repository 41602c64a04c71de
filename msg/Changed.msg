# A robot has taken a change.

Ticket ticket
CapabilityChange change
bool detected  # the system found it by itself
string cause   # of a detected change
