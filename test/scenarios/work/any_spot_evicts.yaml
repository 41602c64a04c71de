# bee parks in the free p2 and ant stays.
version: 1
map:
  capacity: 1
  regions: [p1, p2, hall, x, y]
  doors: [[p1, hall], {between: [p2, hall], length: 3}, [hall, x], [hall, y]]
  labels: {park: [p1, p2]}
robots:
  ant: {start: p1, capabilities: [motion]}
  bee: {start: y, capabilities: [motion]}
jobs: [{name: errand, formula: 'F (y_c^1 & F park_c^1)'}]
