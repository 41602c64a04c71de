# The way between two regions, in both directions.

string a
string b
