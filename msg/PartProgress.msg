# A word that leaves the same of one part of a task to be done as what really happened.

string formula
bool restarts    # it is read since the last handover, and not over the whole run
string[] word    # letters, as in TaskProgress
string[] needed  # the bindings on which the rest of the part may depend
