version: 1
task: {formula: F ((b_c & push)^1 & F (d_c & push)^1), team: cheapest}
map:
  regions: [a, b, c, d]
  doors:
  - between: [a, b]
    length: 4.0
  - between: [b, c]
    length: 4.0
  - between: [c, d]
    length: 4.0
  - between: [d, a]
    length: 4.0
capabilities:
  camera: {kind: switch}
  beep: {kind: switch}
  push: {kind: action, duration: 2.0}
robots:
  ant:
    start: a
    capabilities: [motion, push]
    speed: 1.0
  bee:
    start: c
    capabilities: [motion]
    speed: 1.0
events: []
