# The bindings that one robot holds. Latched on /<robot>/assignment.

string robot
string[] bindings  # empty for a spare
