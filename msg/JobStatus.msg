# How one job stands.

Job job
int64 serial             # counts the accepted jobs, from 1
string state             # queued, running or blocked; and at its end done, cancelled or violated
string reason            # why it waits, is blocked or was violated
Assignment[] assignment  # of the robots that it has, or had last under this allocator
int64 passed             # stages of its traces, laps included
int64 stages             # that it has to pass to be done; 0 if it has no team or no end
