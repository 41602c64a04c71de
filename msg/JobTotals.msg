# How many of the jobs that a new allocator remembers have ended.

int64 done
int64 cancelled
int64 violated
