# What a robot's task lets it do next.

Area area        # it can go anywhere in there, and still do its part
string[] goals   # it has to get to one of these regions, the first for choice
Area[<=1] loose  # where it can go if it gives up a goal, or its way back
