# The answer to one change.

Ticket ticket
string outcome       # stored, replanned, reallocated, resynthesized or infeasible
string reason        # why it is infeasible
string[] reassigned  # robots whose bindings changed
string[] replanned   # robots whose behaviour changed
float64 compute_ms   # planning time, summed over the robots and the allocator
