# The least number of robots that one binding needs.

string binding
int64 count
