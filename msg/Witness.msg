# The one robot that answers for a binding's negated atoms.

string binding
string robot
