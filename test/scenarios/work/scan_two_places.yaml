# A scan in b and a scan in c.
version: 1
task: {formula: F (b_c & scan_c)^1 & F (c_c & scan_c)^1}
map: {regions: [a, b, c], doors: [[a, b], [b, c]]}
capabilities: {scan: {kind: action, duration: 3}}
robots: {ant: {start: a, capabilities: [motion, scan]}}
