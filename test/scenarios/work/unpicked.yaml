# ant has picked nothing up, so it does the other job.
version: 1
map: {regions: [home, shelf, dock, bench], doors: [{between: [home, shelf], length: 20}, [shelf, dock], [home, bench]]}
robots: {ant: {start: home, capabilities: [motion]}}
events: [{at: 1, robot: all, close: [[shelf, dock]]}]
jobs:
  - {name: d1, template: deliver, values: {from: shelf, to: dock}}
  - {name: other, at: 5, template: go_to, values: {place: bench}}
