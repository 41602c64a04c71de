# A place in the journal of a robot or the allocator.

int64 sequence  # entries in this life so far
float64 wall    # system time, seconds; no later entry has an earlier one
float64 stamp   # ROS time, seconds
