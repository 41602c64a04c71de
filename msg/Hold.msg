# A group of the task for which no team was found.

string[] bindings
string reason
int32[] guarded  # literals; a robot that works for other groups keeps those that it meets
