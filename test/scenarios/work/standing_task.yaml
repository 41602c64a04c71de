# The task keeps its robots, and the job says so.
version: 1
task: {formula: G (!theatre_c)^everyone}
map:
  regions: [pharmacy, theatre, corridor, ward]
  doors: [[pharmacy, theatre], [theatre, ward], {between: [pharmacy, corridor], length: 5}, [corridor, ward]]
robots:
  ant: {start: pharmacy, capabilities: [motion]}
  bee: {start: pharmacy, capabilities: [motion]}
jobs:
  - {name: meds, at: 10, template: deliver, values: {from: pharmacy, to: ward}}
