# The places that a robot has or may yet use.

int64 grant                      # the number of the latest that it has heard
int64 issuer                     # of that grant
string[] route                   # its region, then those granted to it; empty if it takes no place
bool crossing                    # it is on its way from the first of them to the second
string[] besides                 # regions that its base is backing out of
string joining                   # the region in which it is about to appear
string stopped                   # why it cannot move at all, such as "has broken down"
int64 edits                      # differs after each change to the robot
RouteRequest[<=1] route_request  # none while it is busy, or paused
