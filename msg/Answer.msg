# A robot's options on one trace.

Option[] options
int64 digest         # equal when the trace leaves the robot with the same places to go on from
string obstacle      # what stands in the way of the binding to explain
float64[] distances  # to each stop: from before the first, then from each stop
