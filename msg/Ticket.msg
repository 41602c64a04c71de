# Names one change to one robot until it has its response.

string robot
int64 number  # 0 for a silence that the allocator detected
