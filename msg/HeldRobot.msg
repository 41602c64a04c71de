# A robot that may still carry something. It takes no job until a person sends `resume`.

string robot
string job     # that it has left; empty for the task
string reason
