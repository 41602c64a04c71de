# What stands in for one of a template's parameters.

string key
string value  # a name, such as that of a place
