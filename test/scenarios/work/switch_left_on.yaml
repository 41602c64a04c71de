# ant switches uv off, and then does job two.
version: 1
map: {regions: [a, b, c], doors: [[a, b], [b, c]]}
capabilities: {uv: {kind: switch}}
templates: {shine: {formula: 'F ($place_c & uv)^1 & G (uv -> $place_c)^1'}}
robots: {ant: {start: a, capabilities: [motion, uv]}}
jobs:
  - {name: one, template: shine, values: {place: b}}
  - {name: two, at: 6, template: shine, values: {place: c}}
