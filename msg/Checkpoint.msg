# How far a subteam had come at one instant. Robots keep it for a restarted allocator.

int64 round              # of the subteam
int64 serial
int64 passed             # stages
int64[] sure             # Buchi states from which the team may go on
int64[] possible         # Buchi states that the run may be in
RobotVersion[] versions  # of each robot's report at that instant
int32[] letter           # what held just before the subteam began, barring faults
string automata          # the digest of those whose states these are
TaskProgress progress    # the same, for any others
