# r3 and r4 do one job and then the other.
version: 1
map: {regions: [a, b, c], doors: [{between: [a, b], length: 10}, {between: [b, c], length: 10}]}
robots:
  r1: {start: a, capabilities: [motion]}
  r2: {start: a, capabilities: [motion]}
  r3: {start: a, capabilities: [motion]}
  r4: {start: a, capabilities: [motion]}
jobs:
  - {name: j1, formula: F (b_c^carrier & F (c_c^carrier & c_c^helper)), distinct: [[carrier, helper]], no_handover: [carrier]}
  - {name: j2, formula: F (b_c^carrier & F (c_c^carrier & c_c^helper)), distinct: [[carrier, helper]], no_handover: [carrier]}
events: [{at: 2, robot: r1, leave: true}, {at: 2, robot: r2, leave: true}]
