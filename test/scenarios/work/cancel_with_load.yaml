# Morphine is cancelled with its parcel on board, so ant is held.
version: 1
map: {regions: [hall, pharmacy, lab, ward], doors: [{between: [hall, pharmacy], length: 5}, {between: [hall, lab], length: 5}, {between: [hall, ward], length: 5}]}
capabilities:
  tray:
    kind: graph
    initial: empty
    states:
      empty: {labels: [empty]}
      loading: {labels: [load], duration: 3}
      full: {labels: [loaded]}
      unloading: {labels: [unload], duration: 3}
    transitions:
      - {source: empty, target: loading}
      - {source: loading, target: full}
      - {source: full, target: unloading}
      - {source: unloading, target: empty}
robots: {ant: {start: hall, capabilities: [motion, tray]}}
templates:
  carry:
    formula: F (($from_c & loaded)^c & F ($to_c & empty)^c) & G (load -> $from_c)^c & G (unload -> $to_c)^c
    no_handover: [c]
jobs:
  - {name: morphine, template: carry, values: {from: pharmacy, to: ward}, cancel_at: 10}
  - {name: blood, at: 11, template: carry, values: {from: ward, to: lab}}
