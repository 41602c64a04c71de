# The bindings that one robot holds. Latched on /<robot>/assignment.

string robot
string[] bindings  # empty for a spare; on the assignment topics, a job's reads order17/c
