version: 1
task:
  formula: F (küche_c & scan_c)^1 & G (¬held)^2
  min_robots: {1: 2}
  distinct: [[1, 2]]
  team: cheapest
map:
  regions:
    hall: {rect: [0, 0, 6, 8], level: ground}
    küche: {polygon: [[6, 0], [12, 0], [12, 8], [6, 8]], labels: [warm]}
    dock: {at: [3, 12]}
    shed: {}
  doors:
    - [hall, shed]
    - {between: [hall, küche], at: [6, 0], one_way: true}
    - {between: [hall, dock], length: 2.5, closed: true}
  labels: {home: [dock], warm: [hall]}
capabilities:
  lamp: {kind: switch}
  scan: {kind: action, duration: 3}
  arm:
    kind: graph
    initial: up
    states: {up: {}, lift: {duration: 2}, hold: {labels: [held]}}
    transitions:
      - {source: up, target: lift, cost: 0}
      - {source: lift, target: hold}
robots:
  ant: {start: hall, capabilities: [motion, scan], speed: 0.5, prefer: [1]}
  bee: {start: home, capabilities: [motion, arm], present: false}
  post: {capabilities: [lamp]}
