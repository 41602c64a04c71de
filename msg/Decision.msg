# One epoch of the whole team. Each round replaces some of its subteams.

int64 epoch
int64 generation      # the latest round that was about all robots, and that half of them voted in
Subteam[] subteams
RobotRound[] rounds   # for every robot of the scenario
string[] lost         # robots that have gone silent
Response[] responses  # for each robot, those of its latest round
JobRun[] jobs
string task_state     # done once it has let its robots go, or violated; else empty
string[] unfinished   # robots whose last job was not done when they left it
string[] newcomers    # robots that an edit has added, until they have taken part
CapabilityChange[<=1] doors  # for those: what all the others have closed or opened
