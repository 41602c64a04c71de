# A place in the journal of a robot or the allocator.

int64 sequence   # entries since the node started
float64 wall     # system time, seconds; no later entry has an earlier one
float64 stamp    # ROS time, seconds
float64 elapsed  # of ROS time since then, without its jumps
float64 rate     # of that, in a real second
bool simulated   # the node has `use_sim_time`
