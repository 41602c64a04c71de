# A group of the task for which no team was found.

string[] bindings
string reason
