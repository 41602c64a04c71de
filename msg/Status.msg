# A robot's heartbeat, sent also whenever it changes. Latched on /<robot>/status.

string robot
string fingerprint   # of the scenario
int64 boot_id        # differs after each restart
int64 serial
float64 sent         # on the robot's own steady clock; the allocator echoes it
int64 round          # the latest that it has taken part in
bool wants_round     # it asks for a reallocation
bool lost_allocator  # it has lost the allocator, and may be carrying on with its peers
bool present
Report report
int64 beat           # the latest that it has heard
int64 beat_version   # of its report when it heard that beat
CapabilityState[] states
bool moving          # a move is under way
int64 changes        # the ticket of the latest change that altered it
Claim[<=1] claim     # on a map with capacities
bool retrying        # it is too early to take one of its detected losses as final
bool loaded          # it would be held if it left its job unfinished
bool winding_down    # it has left its job, and is not yet ready for another
string held          # why it takes no job until a person sends `resume`; else empty
string last_job      # that it has left; empty for the task
int64 epoch          # of the latest decision that it has
int64 stored_epoch   # the highest that it knew of when it started

Mark mark            # how far its journal had come
float64 uptime       # real seconds since the node started
