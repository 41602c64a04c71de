# The monitor has seen a job broken.

string fingerprint  # of the scenario
string job          # empty for the task
string reason
