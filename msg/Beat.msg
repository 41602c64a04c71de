# The allocator's heartbeat, on /allocator/beat.

string fingerprint  # of the scenario
int64 number
Echo[] heard        # each robot's lease runs from this time
Checkpoint[<=1] checkpoint
