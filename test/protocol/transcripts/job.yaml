version: 1
jobs: []
map:
  regions: [dock, hall, shelf]
  doors: [{between: [dock, hall], length: 2}, {between: [hall, shelf], length: 2}]
capabilities: {camera: {kind: switch}}
robots:
  ant: {start: hall, capabilities: [motion, camera]}
  bee: {start: dock, capabilities: [motion]}
