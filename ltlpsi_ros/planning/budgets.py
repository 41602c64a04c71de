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
TRANSIENT_STATES = 3  # passed through in one instant: the ways on multiply with each
PROPOSITIONS = 10  # for trying all 2^n label sets; past it the robots find a contradiction

# One robot's product automata, behaviour and options.
PRODUCT_STATES = 2_000_000  # for one set of bindings: its arrays have to fit a robot's memory
CACHED_PRODUCTS = 8  # each holds its arrays, and has to follow every change
CACHED_LAYERS = 16  # of one product: each is an array as long as its edges
CYCLE_ANCHORS = 24  # places tried for closing a cycle, nearest first: each costs a lap of search
BINDING_SETS = 512  # tried on one trace: n bindings have 2^n, and each can take a search
SUBSETS = 256  # listed for a cheapest team: each is one more variable for the exact allocator
SMALL_PRODUCT = 2000  # states: up to here, one more search for a sharper digest is cheap

# The exact allocator.
TABLE_STEPS = 20_000  # about as long as one call of the solver takes, its import apart
STAFFING_STEPS = 10 * TABLE_STEPS  # a search asks before the solver is loaded, which takes longer
SOLVER_SECONDS = 2.0  # for each aim, as the team waits; the best allocation by then is used

# Working out where the task stands. Past these, progress that is not sure is made again.
UNKNOWN_ATOMS = 7  # each doubles the letters to try
PROGRESS_CASES = 200  # sets of Büchi states, of which there can be exponentially many
