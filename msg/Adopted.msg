# A robot has put a decision in force.

string robot
Decision decision
