# A crowded grid: eight robots in aisles one cell wide, with dead ends at the stations. Each cell
# takes one robot, so they queue, go round and back out. One breaks down in an aisle for a while.
version: 1

map:
  file: aisles.map
  capacity: 1
  labels:
    packing: [x1_y6]
    shipping: [x3_y6]
    bolts: [x2_y0]
    paint: [x8_y0]
    wire: [x3_y2]
    boxes: [x8_y2]
    glue: [x8_y6]

robots:
  ant: {start: x0_y0, radius: 0.3, capabilities: [motion]}
  bee: {start: x11_y0, radius: 0.3, capabilities: [motion]}
  crab: {start: x0_y3, radius: 0.3, capabilities: [motion]}
  dove: {start: x11_y3, radius: 0.3, capabilities: [motion]}
  eel: {start: packing, radius: 0.3, capabilities: [motion]}
  fox: {start: shipping, radius: 0.3, capabilities: [motion]}
  gull: {start: x5_y6, radius: 0.3, capabilities: [motion]}
  hare: {start: x5_y1, radius: 0.3, capabilities: [motion]}

jobs:
  - {name: order1, at: 0, template: deliver, values: {from: paint, to: packing}}
  - {name: order2, at: 0, template: deliver, values: {from: bolts, to: shipping}}
  - {name: order3, at: 1, template: deliver, values: {from: glue, to: packing}}
  - {name: order4, at: 2, template: deliver, values: {from: packing, to: boxes}}
  - {name: order5, at: 3, template: deliver, values: {from: wire, to: glue}}
  - {name: order6, at: 4, template: deliver, values: {from: shipping, to: paint}}
  - {name: order7, at: 6, template: deliver, values: {from: boxes, to: shipping}}
  - {name: order8, at: 10, template: deliver, values: {from: packing, to: bolts}}
  - {name: order9, at: 14, template: deliver, values: {from: paint, to: wire}}
  - {name: order10, at: 18, template: deliver, values: {from: glue, to: shipping}}

events:
  - {at: 8, robot: hare, fail: [motion]}
  - {at: 30, robot: hare, gain: [motion]}
