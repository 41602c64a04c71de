# Groups of one job that share robots, and those robots.

int64 round              # that decided on it
int64 epoch              # in which it came into force
string[] bindings        # of its groups
Assignment[] assignment
Trace[<=1] trace         # for those of its groups that do not hold
int64 start              # stages of the trace that count as passed
Hold[] holding
int64 step               # of the paper, by which it came about
string job               # empty for the task
string[] vacant          # bindings whose robots the scenario no longer has
