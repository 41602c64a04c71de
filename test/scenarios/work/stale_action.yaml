# Job two scans at c (5 s); a result left by an earlier job must not count.
version: 1
map: {regions: [a, b, c], doors: [[a, b], [b, c]]}
capabilities: {scan: {kind: action, duration: 5}}
templates:
  inspect: {formula: 'F ($place_c & scan_c)^checker & G (scan -> $place_c)^checker'}
robots: {ant: {start: a, capabilities: [motion, scan]}}
jobs:
  - {name: one, template: inspect, values: {place: b}}
  - {name: two, at: 20, template: inspect, values: {place: c}}
