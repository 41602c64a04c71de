# Bindings that no one robot may hold all of.

string[] bindings
