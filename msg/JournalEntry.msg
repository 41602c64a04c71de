# What a robot, or of a job the allocator, tells the monitor. Latched on /team/journal.

string robot        # empty for the allocator
string fingerprint  # of the scenario
int64 boot_id       # as in its Status or Beat
Mark mark

# Exactly one of these has an element.
Stepped[<=1] stepped
Changed[<=1] changed
Response[<=1] response
Adopted[<=1] adopted
Intent[<=1] intent
Snapshot[<=1] snapshot
JobStatus[<=1] job_status
JobTotals[<=1] job_totals
