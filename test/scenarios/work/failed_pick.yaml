# A pick that is aborted does not count, so bee fetches the part.
version: 1
map:
  regions: [shelf, aisle, bench]
  doors: [{between: [shelf, aisle], length: 4}, {between: [aisle, bench], length: 4}]
capabilities: {pick: {kind: action, duration: 2}, drop: {kind: action, duration: 2}}
robots:
  ant: {start: aisle, capabilities: [motion, pick, drop]}
  bee: {start: bench, capabilities: [motion, pick, drop]}
templates:
  fetch: {formula: 'F (($from_c & pick)^carrier & F ($to_c & drop)^carrier)', no_handover: [carrier]}
jobs: [{name: bolts, template: fetch, values: {from: shelf, to: bench}}]
events: [{at: 4.2, robot: ant, fail: [pick]}]
