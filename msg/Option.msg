# A set of bindings with which a robot can follow a trace.

string[] bindings
float64 cost
