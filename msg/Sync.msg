# Readiness for each stage of the trace. From robot to robot on /team/sync.

string robot
string fingerprint   # of the scenario
int64 round          # of its subteam
int64 reached        # stages that it is ready to leave behind
int64 passed         # stages that it knows the team has left behind
bool alarm           # a fault has broken what the others count on
bool lost_allocator  # it has lost the allocator
float64 sent         # on the sender's own steady clock
Echo[] heard         # from one that has lost the allocator: the peers that it hears

float64 wall         # system time as in Mark, to stamp a cause before its effect on any host
