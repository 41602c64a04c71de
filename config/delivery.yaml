# Pick and deliver. A carrier grasps a part at the shelf and lets go of it only at the bench,
# while an inspector is filming. The cheapest team does the work, and the other robots are spares.
# The arm is a graph, whose states go along with the robot, so two rules tie them to their places.
version: 1

task:
  formula: >
    F (bench_c & release_c)^carrier
    & G (grasp -> shelf_c)^carrier
    & G (release -> bench_c)^carrier
    & G (release^carrier -> (bench_c & camera)^inspector)
  distinct: [[carrier, inspector]]
  team: cheapest

map:
  regions:
    charger: {rect: [0, 0, 5, 10]}
    aisle: {rect: [5, 5, 15, 10]}
    shelf: {rect: [5, 0, 10, 5]}
    office: {rect: [10, 0, 15, 5]}
    bench: {rect: [15, 0, 21, 10]}
  doors:
    - {between: [charger, aisle], at: [5, 7.5]}
    - {between: [aisle, shelf], at: [7.5, 5]}
    - {between: [aisle, office], at: [12.5, 5]}
    - {between: [aisle, bench], at: [15, 7.5]}
    - {between: [office, bench], at: [15, 2.5]}

capabilities:
  camera: {kind: switch}
  arm:
    kind: graph
    initial: empty
    states:
      empty: {}
      grasping: {labels: [grasp], duration: 3}
      holding: {labels: [loaded]}
      releasing: {labels: [release], duration: 2}
      delivered: {labels: [release_c]}
    transitions:
      - {source: empty, target: grasping}
      - {source: grasping, target: holding}
      - {source: holding, target: releasing}
      - {source: releasing, target: delivered}
      - {source: delivered, target: empty}

robots:
  crane: {start: aisle, radius: 0.3, capabilities: [motion, arm]}
  heron: {start: charger, radius: 0.3, capabilities: [motion, arm, camera]}
  finch: {start: office, radius: 0.3, capabilities: [motion, camera]}

events:
  - {at: 2, robot: crane, remove: [{capability: arm, source: empty, target: grasping}]}
  - {at: 20, robot: all, close: [[aisle, bench]]}
