version: 1
task: {formula: F (shelf_c & camera)^1, team: cheapest}
map:
  regions: [dock, hall, shelf]
  doors: [{between: [dock, hall], length: 2}, {between: [hall, shelf], length: 2}]
capabilities: {camera: {kind: switch}}
robots:
  ant: {start: hall, capabilities: [motion, camera]}
  bee: {start: dock, capabilities: [motion, camera]}
