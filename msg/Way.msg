# A way between two regions that differs from the map's, for one robot.

string source
string target
float64 length  # metres; 1e9 if the robot may not take it
