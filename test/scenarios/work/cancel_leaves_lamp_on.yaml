# A cancel switches off what its job switched on.
version: 1
map: {regions: [a, b, c], doors: [[a, b], [b, c]]}
capabilities: {clean: {kind: action, duration: 30}, uv: {kind: switch}}
robots: {ant: {start: a, capabilities: [motion, clean, uv]}}
jobs:
  - {name: one, formula: 'F (a_c & clean_c & uv)^1 & G (uv -> a_c)^1 & G (clean -> uv)^1', cancel_at: 5}
  - {name: two, at: 6, template: go_to, values: {place: c}}
