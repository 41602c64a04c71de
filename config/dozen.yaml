# A dozen unlike robots after a spill. Scouts survey it; only then may cleaners go in, at least
# two, while a guard sounds a warning at the hub. The cleaners end at the depot.
version: 1

task:
  formula: >
    F (spill_c & scan)^scout
    & ((!spill_c)^cleaner U (spill_c & scan)^scout)
    & F ((spill_c & mop_c)^cleaner & F G depot_c^cleaner)
    & G ((!mop)^cleaner | (hub_c & beep)^guard)
    & F (east_c & camera)^photographer
  min_robots: {cleaner: 2}
  distinct: [[cleaner, guard], [cleaner, scout]]

map:
  regions:
    north1: {rect: [0, 12, 7, 18]}
    north2: {rect: [7, 12, 14, 18]}
    spill: {rect: [14, 12, 21, 18]}
    north3: {rect: [21, 12, 28, 18]}
    west: {rect: [0, 6, 7, 12]}
    hub: {rect: [7, 6, 14, 12]}
    atrium: {rect: [14, 6, 21, 12]}
    east: {rect: [21, 6, 28, 12]}
    south1: {rect: [0, 0, 7, 6]}
    south2: {rect: [7, 0, 14, 6]}
    south3: {rect: [14, 0, 21, 6]}
    depot: {rect: [21, 0, 28, 6]}
  doors:
    - {between: [west, hub], at: [7, 9]}
    - {between: [hub, atrium], at: [14, 9]}
    - {between: [atrium, east], at: [21, 9]}
    - {between: [north1, north2], at: [7, 15]}
    - {between: [north2, spill], at: [14, 15]}
    - {between: [spill, north3], at: [21, 15]}
    - {between: [south1, south2], at: [7, 3]}
    - {between: [south3, depot], at: [21, 3]}
    - {between: [north1, west], at: [3.5, 12]}
    - {between: [spill, atrium], at: [17.5, 12]}
    - {between: [north3, east], at: [24.5, 12]}
    - {between: [hub, south2], at: [10.5, 6]}
    - {between: [atrium, south3], at: [17.5, 6]}
    - {between: [east, depot], at: [24.5, 6]}

capabilities:
  scan: {kind: switch}
  camera: {kind: switch}
  beep: {kind: switch}
  mop: {kind: action, duration: 6}

robots:
  scout1: {start: north1, radius: 0.3, speed: 2, capabilities: [motion, scan]}
  scout2: {start: south1, radius: 0.3, speed: 2, capabilities: [motion, scan, camera]}
  scout3: {start: east, radius: 0.3, speed: 2, capabilities: [motion, scan]}
  mopper1: {start: depot, radius: 0.3, capabilities: [motion, mop]}
  mopper2: {start: depot, radius: 0.3, capabilities: [motion, mop]}
  mopper3: {start: south3, radius: 0.3, capabilities: [motion, mop]}
  mopper4: {start: west, radius: 0.3, capabilities: [motion, mop, beep]}
  guard1: {start: south2, radius: 0.3, speed: 1.5, capabilities: [motion, beep]}
  guard2: {start: atrium, radius: 0.3, speed: 1.5, capabilities: [motion, beep, camera]}
  drone1: {start: north3, radius: 0.3, speed: 3, capabilities: [motion, camera]}
  drone2: {start: north2, radius: 0.3, speed: 3, capabilities: [motion, camera]}
  porter: {start: hub, radius: 0.3, capabilities: [motion]}

events:
  - {at: 2, robot: scout1, fail: [scan]}
  - {at: 4, robot: all, close: [[spill, atrium]]}
  - {at: 12, robot: mopper1, leave: true}
  - {at: 15, robot: mopper2, fail: [mop]}
  - {at: 18, robot: mopper3, fail: [motion]}
  - {at: 25, robot: porter, gain: [mop]}
