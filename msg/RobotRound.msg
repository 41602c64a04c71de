# The latest round that was about a robot.

string robot
int64 round
