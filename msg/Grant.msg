# Where a robot is to go, and which places are its own. On /<robot>/grant; replaces the one before.

string robot
int64 boot_id         # of the robot; any other ignores it
int64 issuer          # the boot id of the allocator
int64 number          # grows, also from one allocator to the next
string[] route        # from where the robot was last heard of; no region comes twice
int64 granted         # how many of those regions are the robot's
string goal           # that of its goals which it is to make for
bool yielding         # it is in a jam, and does nothing of its own until it is through
string admitted       # the region in which it may appear
string[] waiting_for  # the robots that keep it from the next region
Obstacle[] obstacles

float64 wall          # as in Sync
