# A change, its response or a rejection. Latched on /team/events.

# Exactly one of these has an element. A change and its response have the same ticket.
Changed[<=1] changed
Response[<=1] response
Rejection[<=1] rejection

int64 published  # of a change or rejection: the fault message's source timestamp in ns, or 0
