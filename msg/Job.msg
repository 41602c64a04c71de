# A job as it was accepted: in canonical spelling, and with its template filled in.

string name
string formula
MinRobots[] min_robots  # of the bindings that need more than one
Distinct[] distinct
string team             # fastest, cheapest or redundant
string[] no_handover    # bindings whose progress stays with the robots that made it
int64 priority          # the higher is staffed first
string template_name    # that the formula was made from, if any
TemplateValue[] values  # for its parameters
