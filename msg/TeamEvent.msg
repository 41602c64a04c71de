# A change, its response or a rejection, on /team/events. Exactly one of these has an element.
# A change and its response have the same ticket.

Changed[<=1] changed
Response[<=1] response
Rejection[<=1] rejection
