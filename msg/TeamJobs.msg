# The jobs at a glance. Latched on /team/jobs. The service /team/list_jobs gives all of them.

JobStatus[] jobs  # all that have robots, the 50 oldest that are queued and the last 50 that ended

# How many jobs are in each state. Of those that have ended, about the last 10,000 count.
int64 queued
int64 running
int64 blocked
int64 done
int64 cancelled
int64 violated
