# What a robot stores in its state directory, to go on after a restart.

CapabilityChange[] history  # rebuilds its model
CapabilityState[] states    # with a move under way counted as aborted
Report report
int64 last_ticket
Ticket[] tickets            # changes that have no response yet
int64 round
int64 highest_epoch         # that was ever proposed to it
Decision[<=1] decision
Checkpoint[<=1] checkpoint
