# A robot's body has touched something, in the simulator.

float64 t      # scenario time
string robot   # the one that drove
string other   # the robot that it touched; empty for a wall
string region  # where it was
float64 x      # its centre, in metres
float64 y
