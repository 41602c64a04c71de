# What the allocator asks a robot about some traces.

Trace[] traces
bool costs      # without it, only whether the robot can
bool subsets    # list the smaller binding sets too
string explain  # say what stands in the way of this binding
