# A state that a change adds to a capability.

float64 UNSET=-1.0

string capability
string name
string[] labels        # propositions that hold in it
float64 duration -1.0  # scenario seconds; UNSET: the robot may wait in it
