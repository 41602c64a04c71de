# What the allocator asks a robot about some traces.

Trace[] traces
bool costs        # without it, only whether the robot can
bool subsets      # list the smaller binding sets too
string explain    # say what stands in the way of this binding
string[] given    # bindings that the robot has besides those of an option
string[] holding  # bindings of groups that hold; it keeps those that it has
int32[] guarded   # those literals of such groups that it may not make false
int32 stops       # give the distances between the gates of this many stages before the last
bool switching    # a robot that is new to the job may first switch things on
