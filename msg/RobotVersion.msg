# The version of one robot's Report.

string robot
int64 version
