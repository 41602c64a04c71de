# A small fulfilment centre with no task of its own: orders come in all the time, and each is a job.
# Three pickers carry them, and a scout with a camera does the rounds and counts stock.
version: 1

templates:
  order:
    description: Pick goods in one place, and drop them in another.
    formula: F (($from_c & pick_c)^picker & F ($to_c & drop_c)^picker)
    no_handover: [picker]
  count:
    description: Count the stock in one place.
    formula: F ($place_c & scan_c)^scout

map:
  regions:
    receiving: {rect: [0, 4, 6, 13]}
    charger: {rect: [0, 0, 6, 4]}
    tools: {rect: [6, 8, 12, 13]}
    parts: {rect: [12, 8, 18, 13]}
    paint: {rect: [18, 8, 24, 13]}
    west: {rect: [6, 4, 15, 8]}
    east: {rect: [15, 4, 24, 8]}
    returns: {rect: [6, 0, 15, 4]}
    packing: {rect: [15, 0, 24, 4]}
    shipping: {rect: [24, 0, 30, 13]}
  doors:
    - {between: [receiving, west], at: [6, 6]}
    - {between: [receiving, charger], at: [3, 4]}
    - {between: [charger, returns], at: [6, 2]}
    - {between: [west, tools], at: [9, 8]}
    - {between: [west, parts], at: [13.5, 8]}
    - {between: [west, returns], at: [10.5, 4]}
    - {between: [west, east], at: [15, 6]}
    - {between: [east, parts], at: [16.5, 8]}
    - {between: [east, paint], at: [21, 8]}
    - {between: [east, packing], at: [19.5, 4]}
    - {between: [east, shipping], at: [24, 6]}
    - {between: [returns, packing], at: [15, 2]}
    - {between: [packing, shipping], at: [24, 2]}

capabilities:
  pick: {kind: action, duration: 2}
  drop: {kind: action, duration: 2}
  scan: {kind: action, duration: 3}
  camera: {kind: switch}

robots:
  otter: {start: charger, radius: 0.3, capabilities: [motion, pick, drop], speed: 1.5}
  marten: {start: packing, radius: 0.3, capabilities: [motion, pick, drop, scan], speed: 1.5}
  stoat: {start: receiving, radius: 0.3, capabilities: [motion, pick, drop], speed: 2}
  owl: {start: shipping, radius: 0.3, capabilities: [motion, camera, scan], speed: 2}

jobs:
  - {name: rounds, formula: G F (receiving_c & camera)^guard & G F (shipping_c & camera)^guard, cancel_at: 70}
  - {name: order1, at: 1, template: order, values: {from: tools, to: packing}}
  - {name: order2, at: 4, template: order, values: {from: paint, to: shipping}}
  - {name: order3, at: 9, template: order, values: {from: receiving, to: parts}}
  - {name: order4, at: 16, template: order, values: {from: parts, to: packing}}
  - {name: order5, at: 24, template: order, values: {from: returns, to: tools}}
  - {name: order6, at: 32, template: order, values: {from: packing, to: shipping}}
  - {name: rush, at: 36, template: order, values: {from: tools, to: shipping}, priority: 5}
  - {name: order7, at: 44, template: order, values: {from: receiving, to: paint}}
  - {name: order8, at: 52, template: order, values: {from: parts, to: shipping}}
  - {name: stocktake, at: 60, template: count, values: {place: parts}}
  - {name: order9, at: 64, template: order, values: {from: paint, to: packing}}
  - {name: order10, at: 72, template: order, values: {from: returns, to: receiving}}
  - {name: order11, at: 80, template: order, values: {from: tools, to: packing}}
  - {name: order12, at: 88, template: order, values: {from: packing, to: shipping}}
  - {name: recharge, at: 96, template: go_to, values: {place: charger}, priority: -1}

events:
  - {at: 14, robot: otter, fail: [motion]}
  - {at: 40, robot: otter, gain: [motion], resume: true}  # mended, and empty
  - {at: 55, robot: all, close: [[west, east]]}
