# A robot has made a transition.

string robot
CapabilityState[] states  # those that changed
bool abort                # it has given up a move
int32 together            # for a joint leap: how many robots report it
