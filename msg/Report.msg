# What a robot has contributed to the team's word.

int64 round            # that decided on its present part
int64 version          # grows whenever `reached` or `truth` changes
int64 reached          # stages that it is ready to leave behind
int64 passed           # stages that it knows the team has left behind
int32[] truth          # one literal for each atom, by this robot's own labels
int64[] changed        # for each atom, the version at which it last changed
int32[] off_plan       # atoms that a fault has changed against the plan since that round
string job             # whose atoms these are; empty for the task
int32[] provisional    # atoms that an abort would change back
bool leaping           # its leap has passed the gate, but counts only once the move has ended
bool leap_failed       # that move was aborted or has failed, so it earns nothing
TaskProgress[] credit  # how far the team got while it was unheard
string[] load_lost     # bindings whose load a change has taken
