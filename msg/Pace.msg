# How the simulator's scenario time runs. Latched on /simulator/pace, and sent only when it changes.

float64 wall       # system time, seconds
float64 t          # scenario time at that moment
float64 rate       # scenario seconds a real second from then on; 0 while it is held or paused
float64 speedup    # the rate when it runs
bool paused
int32 events_left  # scripted events that are still to be played
