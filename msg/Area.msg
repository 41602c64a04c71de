# Where a robot may go, told by how that differs from the map. An empty one is the whole map.

string[] within   # if there are any, only these regions
string[] outside  # not these
Way[] ways        # between its regions
