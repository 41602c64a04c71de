# A change, or a peer, that was refused.

string robot
string reason
