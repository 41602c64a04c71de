# A change to what a robot can do. Publish it on /<robot>/fault, or on /team/fault for all.
# One change may hold several of these.

string[] fail               # capabilities that drop to their initial state and can do nothing
string[] gain               # capabilities that it gets, or gets back with all that a driver has lost
Door[] close                # ways between two regions that the robot loses
Door[] open                 # ways that it gains; the map need not have a door there
Transition[] remove         # single transitions that it loses
Transition[] add            # single transitions that it gains, or whose cost changes
NewState[] states           # new states for `add`
bool leave                  # the robot goes out of the team
bool join                   # the robot comes into the team
CapabilityState[] position  # where it now is: with `join` or `resume`, or alone if moved by hand
bool resume                 # frees a robot that is held: a person has seen to its load
