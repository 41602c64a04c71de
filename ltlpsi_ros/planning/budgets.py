"""How much work the planner does, and why no more. Past a budget a plan may be missed or dearer.

None bears on soundness. The limits on a task's size refuse it instead, and stand in `logic`.
"""

# The search for a trace and a team.
TRACES = 3000  # asked about in all: the team stands still until the search ends
TRACES_IN_PASS = 400  # so that one kind of trace leaves enough of TRACES for the other kinds
TRACES_CHEAPEST_FIRST = 64  # that order is slow to reach long traces; then the nearest goal leads
DRAFTS_IN_PASS = 20_000  # drafts that nobody is asked about still take time and memory
BATCH = 32  # traces in one question: more save round trips, but more are asked about in vain
NARROW_QUESTIONS = 40  # after these, round trips cost more than traces asked about in vain
LEAPERS = 6  # robots tried for one leap: each makes a trace of its own
WITNESS_CHOICES = 24  # they multiply with each binding, and each starts a search of its own
SMALL_AUTOMATON = 20  # states, doubled for each further mark: cheapest first can cover so many
LARGE_TEAM = 30_000  # robots times regions: past it, a Dijkstra for each cost takes too long
LARGE_SEARCH = 2000  # robots times bindings times goals squared: past it, guess whole traces first
JOINT_STATES = 256  # of several groups together: past it, each group gets a trace of its own first
GUESSES = 2  # whole traces tried before the search asks stage by stage
GUESS_STEPS = 300  # drafts extended for them, besides eight for each goal
LAPS = 3  # through all recurring goals in which a draft has to come back to where it has been
BEGINNINGS = 48  # ways for all parts to read the present letter: they multiply with each part
BEGINNING_TRIALS = 200  # likewise, counting those that contradict themselves
CHOICES = 16  # ways to meet one guard: they multiply with each `|`
CHOICE_STEPS = 2000  # literals tried for them
COMBINATIONS = 6  # ways for other parts to move with one: they multiply with each part
PARTS_AT_ONCE = 200  # that move in one stage: each takes a level of Python's stack
CONTRADICTION_STEPS = 20_000  # past these, the robots find out that the parts cannot all be met
OFFERED_GROUPS = 32  # that a cheapest team chooses its next from: a robot is asked about each
TRANSIENT_STATES = 3  # passed through in one instant: the ways on multiply with each
PROPOSITIONS = 10  # for trying all 2^n label sets; past it the robots find a contradiction

# One robot's product automata, behaviour and options.
PRODUCT_STATES = 2_000_000  # for one set of bindings: its arrays have to fit a robot's memory
CACHED_PRODUCTS = 8  # of one planner: each holds its arrays
CACHED_PLANNERS = 4  # each has the products for one job
CACHED_TABLES = 32  # of one capability, cut down to some job's propositions
CACHED_BIDS = 1024  # formulas, and goals: more than a dispatcher asks about at once
FIELD_ENTRIES = 500_000  # in all the distance fields that a robot keeps for its bids
CACHED_LAYERS = 16  # of one product: each is an array as long as its edges
CYCLE_ANCHORS = 24  # places tried for closing a cycle, nearest first: each costs a lap of search
SWITCH_SETS = 256  # tried as a job's first moment: n switches have 2^n
BINDING_SETS = 512  # tried on one trace: n bindings have 2^n, and each can take a search
FEW_BINDINGS = 8  # past these, pairs that are sent to different places are not tried together
FEW_CONFLICTS = 12  # past these, branching on one at a time would use up BINDING_SETS
SUBSETS = 256  # listed for a cheapest or fastest team: each is a variable of the exact allocator
SMALL_PRODUCT = 2000  # states: up to here, one more search for a sharper digest is cheap
FEW_GOALS = 8  # states at a gate: up to here, a route to each is worth finding to limit the search

# The exact allocator.
TABLE_STEPS = 20_000  # about as long as one call of the solver takes, its import apart
STAFFING_STEPS = 10 * TABLE_STEPS  # a search asks before the solver is loaded, which takes longer
SOLVER_SECONDS = 2.0  # for each aim, as the team waits; the best allocation by then is used

# Working out where the task stands. Past these, progress that is not sure is made again.
UNKNOWN_ATOMS = 7  # each doubles the letters to try
PROGRESS_CASES = 200  # sets of Büchi states, of which there can be exponentially many

# Traffic. Past these a jam is taken to have no way out.
JAM_STEPS = 400  # of the robot that is to get on: from each, the others try to clear its path
JAM_ROBOTS = 8  # of which every move is tried: the states multiply with each
JAM_STATES = 30_000  # of those robots together: about a third of a second
GOALS = 32  # that a robot offers besides its first choice: they go into each of its statuses
ASIDE_REGIONS = 24  # that an idle robot looks at; one that is further from room is in a jam
CACHED_AREAS = 64  # each is a graph as large as the map
RECENT_JOBS = 150  # that free robots wait near: each choice among them takes the square of that
