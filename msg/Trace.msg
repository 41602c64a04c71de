# The collective trace: a lasso of stages that a subteam follows.

Stage[] stages
int32 loop     # after the last stage comes this one
int32[] entry  # literals that must hold in the instant that the trace begins
Witness[] witnesses
string[] bindings  # of the groups that it is for
