# One stage of the collective trace.
# A literal is the number of an atom of the task, from 1, negative where the atom is false.

int32[] keep    # literals that hold throughout
int32[] reach   # literals that hold when it ends
string leap     # the robot whose one move ends it, '*' for several at once, or empty
int64[] states  # of the parts' Buchi automata, while the stage lasts
