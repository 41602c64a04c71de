# A job that has robots.

Job job
int64 round  # in which it began; one that goes back to the queue later begins afresh
