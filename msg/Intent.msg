# What a robot is about, for people to see.

string robot
int64 round           # of its subteam
int64 passed          # stages of the trace
string activity       # moving, giving way, waiting, paused, holding, cut off, done, winding down,
                      # held, spare or away
string[] route        # regions ahead, from the present one; given only when it is new
string[] waiting_for  # robots
string place          # the region that those keep it from, if that is why it waits
string held           # why it takes no job, whatever it is doing
