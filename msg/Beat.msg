# The allocator's heartbeat, on /allocator/beat.

string fingerprint  # of the scenario
int64 number
Echo[] heard        # each robot's lease runs from this time
int64 epoch
int64[] passed      # each subteam's stages, for a robot that has missed a Sync
Checkpoint[] checkpoints

float64 wall        # system time as in Mark, to stamp a cause before its effect on any host
int64 boot_id       # differs after each restart
Mark mark           # how far its journal had come
