# One transition of a capability.

float64 UNSET=-1.0

string capability
string source
string target
float64 cost -1.0  # UNSET: the default for this kind of transition
