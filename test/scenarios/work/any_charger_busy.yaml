# bee charges at the free p2 and is done at about 305 s.
version: 1
map:
  capacity: 1
  regions: [p1, p2, hall, x, y]
  doors: [[p1, hall], {between: [p2, hall], length: 2}, [hall, x], [hall, y]]
  labels: {charger: [p1, p2]}
capabilities: {charge: {kind: action, duration: 300}}
robots:
  ant: {start: p1, capabilities: [motion, charge]}
  bee: {start: y, capabilities: [motion, charge]}
jobs:
  - {name: one, formula: 'F (charger_c & charge_c)^1 & G (charge -> charger_c)^1'}
  - {name: two, at: 2, formula: 'F (charger_c & charge_c)^1 & G (charge -> charger_c)^1'}
