# A patrol that never ends. One binding films the vault and the gate in turn, another scans the
# lobby and the loading bay, and the two are never in the narrow corridor together.
version: 1

task:
  formula: >
    G F (vault_c & camera)^watch & G F (gate_c & camera)^watch
    & G F (lobby_c & scan)^sweep & G F (bay_c & scan)^sweep
    & G !(corridor_c^watch & corridor_c^sweep)
  distinct: [[watch, sweep]]

map:
  regions:
    gate: {rect: [0, 6, 6, 12]}
    lobby: {rect: [0, 0, 6, 6]}
    corridor: {rect: [6, 4, 14, 8]}
    yard: {rect: [6, 8, 14, 12]}
    vault: {rect: [14, 6, 20, 12]}
    bay: {rect: [14, 0, 20, 6]}
  doors:
    - {between: [gate, lobby], at: [3, 6]}
    - {between: [gate, corridor], at: [6, 7]}
    - {between: [lobby, corridor], at: [6, 5]}
    - {between: [corridor, vault], at: [14, 7]}
    - {between: [corridor, bay], at: [14, 5]}
    - {between: [vault, bay], at: [17, 6]}
    - {between: [gate, yard], at: [6, 11]}
    - {between: [yard, vault], at: [14, 11]}

capabilities:
  camera: {kind: switch}
  scan: {kind: switch}

robots:
  owl: {start: gate, radius: 0.3, speed: 2, capabilities: [motion, camera], prefer: [watch]}
  fox: {start: lobby, radius: 0.3, speed: 2, capabilities: [motion, scan], prefer: [sweep]}
  lynx: {start: yard, radius: 0.3, speed: 1.5, capabilities: [motion, camera, scan], present: false}

events:
  - {at: 20, robot: all, close: [[yard, vault]]}
  - {at: 40, robot: lynx, join: true}
  - {at: 55, robot: owl, fail: [camera]}
  - {at: 90, robot: owl, gain: [camera]}
