# A change, or a peer, that was refused.

string robot
string reason
CapabilityChange[<=1] change  # the one that was refused; empty for a peer
