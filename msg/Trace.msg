# The collective trace: a lasso of stages that the whole team follows.

Stage[] stages
int32 loop     # after the last stage comes this one
int32[] entry  # literals that must hold in the instant that the trace begins
Witness[] witnesses
