# The allocator's view, sent when it changes. Latched on /team/status.

string phase     # gathering, planning, running or holding
string detail    # who is missing, how far the search is, or why no team was found
int64 epoch
int64 passed     # stages, summed over the subteams' traces
string[] silent  # robots that are not heard
