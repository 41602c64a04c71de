# The state that one capability is in.

string capability
string state
