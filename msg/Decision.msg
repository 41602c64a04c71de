# One epoch: the assignment, the trace and what brought them about.

int64 epoch
int64 round
Assignment[] assignment  # every robot of the scenario
Trace[<=1] trace         # empty: no team was found, and everybody holds still
int64 start              # stages of the trace that count as passed
string[] lost            # robots that have gone silent
Ticket[] tickets         # the changes that this answers
string outcome           # as in Response, like the rest
string reason
string[] reassigned
string[] replanned
float64 compute_ms
