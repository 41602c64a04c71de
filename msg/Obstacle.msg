# A region that a robot has to plan without.

string region
string reason
string source    # if given, only the way in from there is shut
string[<=1] job  # if given, only for that job; an empty name is the task
