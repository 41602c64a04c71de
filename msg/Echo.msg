# The latest time that a robot was heard to send, on that robot's own steady clock.

string robot
float64 sent
