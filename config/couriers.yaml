# Four parcels for three couriers. Each parcel is a group of its own, so the fastest team carries
# them side by side. A parcel stays with its carrier: when that breaks down, another starts again.
version: 1

task:
  formula: >
    F ((intake_c & pick_c)^bolts & F (assembly_c & drop_c)^bolts)
    & F ((intake_c & pick_c)^paint & F (finishing_c & drop_c)^paint)
    & F ((store_c & pick_c)^boxes & F (packing_c & drop_c)^boxes)
    & F ((assembly_c & pick_c)^frame & F (finishing_c & drop_c)^frame)
  distinct: [[bolts, paint], [paint, frame]]  # or one pick, or one drop, would count for both
  team: fastest
  no_handover: [bolts, paint, boxes, frame]

map:
  regions:
    intake: {rect: [0, 0, 6, 12]}
    store: {rect: [6, 8, 14, 12]}
    assembly: {rect: [14, 8, 22, 12]}
    west: {rect: [6, 4, 14, 8]}
    east: {rect: [14, 4, 22, 8]}
    charger: {rect: [6, 0, 14, 4]}
    packing: {rect: [14, 0, 22, 4]}
    finishing: {rect: [22, 0, 28, 12]}
  doors:
    - {between: [intake, west], at: [6, 6]}
    - {between: [west, store], at: [10, 8]}
    - {between: [west, charger], at: [10, 4]}
    - {between: [west, east], at: [14, 6]}
    - {between: [east, assembly], at: [18, 8]}
    - {between: [east, packing], at: [18, 4]}
    - {between: [east, finishing], at: [22, 6]}

capabilities:
  pick: {kind: action, duration: 2}
  drop: {kind: action, duration: 2}

robots:
  swift: {start: charger, radius: 0.3, capabilities: [motion, pick, drop]}
  tern: {start: charger, radius: 0.3, capabilities: [motion, pick, drop], speed: 1.5}
  wren: {start: packing, radius: 0.3, capabilities: [motion, pick, drop]}

events:
  - {at: 16, robot: swift, fail: [motion]}
  - {at: 40, robot: swift, gain: [motion], resume: true}  # mended, and empty
