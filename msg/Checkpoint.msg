# How far the task had come at one instant. Robots keep it for a restarted allocator.

int64 epoch
int64 serial
int64 passed             # stages
int32[] sure             # Buchi states from which the team may go on
int32[] possible         # Buchi states that the run may be in
RobotVersion[] versions  # of each robot's report at that instant
int32[] letter           # what held just before this epoch began, barring faults
