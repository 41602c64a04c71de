# A message of /team/fault, passed on by a robot to those that its publisher had not discovered.

int64 published  # the original's source timestamp, which tells a repeat from a new change
CapabilityChange change
