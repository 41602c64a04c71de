// Doors: for whom each is closed, how that is drawn, and the menu that changes it.

const MOST_DOORS_DRAWN = 60; // beyond that, only those that are closed for somebody

class Doors {
  constructor(floor, camera, state, send) {
    Object.assign(this, {floor, camera, state, send, drawn: new Map(), refreshMenu: null});
    this.layer = svg('g');
    this.few = floor.roomy && floor.doors.size <= MOST_DOORS_DRAWN;
    this.always = [...floor.doors.values()].filter((door) => this.few || door.closed);
    byId('open-key').hidden = !this.few;
  }

  // The robots that can move, split by whether they may pass.
  passage(door) {
    const key = pairKey(door.a, door.b);
    const open = [];
    const closed = [];
    for (const [name, robot] of this.state.robots) {
      if (!robot.capabilities.some((capability) => capability.name === 'motion')) continue;
      const own = robot.doors.find(([a, b]) => pairKey(a, b) === key);
      const mayPass = own ? own[2] : !door.closed;
      if (mayPass) open.push(name);
      else closed.push(name);
    }
    return {open, closed};
  }

  describe(door) {
    const {open, closed} = this.passage(door);
    if (!closed.length) return {kind: 'open', caption: 'open'};
    if (!open.length) return {kind: 'shut', caption: 'closed'};
    if (door.closed) return {kind: 'partly', caption: `open only for\n${listed(open, 2)}`};
    return {kind: 'partly', caption: `closed for\n${listed(closed, 2)}`};
  }

  // Places the doors, and returns their captions.
  draw(space) {
    const changed = [...this.state.robots.values()].flatMap((robot) => robot.doors);
    const wanted = new Map([...this.always, ...changed.map(([a, b]) => this.floor.door(a, b))]
      .map((door) => [pairKey(door.a, door.b), door]));
    for (const [key, node] of this.drawn) {
      if (!wanted.has(key)) { node.remove(); this.drawn.delete(key); }
    }
    const partly = [];
    for (const [key, door] of wanted) {
      if (!this.drawn.has(key)) this.drawn.set(key, this.layer.appendChild(this.shape(door)));
      const {kind, caption} = this.describe(door);
      const at = this.camera.toScreen(door.at);
      const node = this.drawn.get(key);
      setAttributes(node, {class: `door ${kind}`, transform: `translate(${at})`});
      setText(node.querySelector('title'),
        `Door between ${door.a} and ${door.b}: ${caption.replace('\n', ' ')}`);
      setText(node.querySelector('text'), {open: '', partly: '½', shut: '✕'}[kind]);
      space.take(at, 18, 18);
      if (kind === 'partly') partly.push([caption, at]);
    }
    this.refreshMenu?.();
    return partly.flatMap(([caption, at]) => space.label(caption, 'caption', around(at, 14)));
  }

  shape(door) {
    const press = this.send && pressable((node) => this.menu(door, node.getBoundingClientRect()));
    const long = this.few ? 15 : 9;
    return svg('g', {...press}, svg('title'),
      svg('g', {transform: `rotate(${-door.angle})`},
        svg('rect', {x: -5, y: -long, width: 10, height: 2 * long, rx: 3}),
        ...(door.one_way ? [svg('path', {d: 'M8,-5l6,5l-6,5'})] : [])),
      svg('circle', {r: 8}), svg('text'));
  }

  // Arrowheads on the one-way lanes that have no door drawn.
  arrows() {
    const lanes = this.few ? [] : [...this.floor.doors.values()].filter((door) => door.one_way);
    return lanes.flatMap((door) => {
      const [from, at, to] = this.floor.crossing(door.a, door.b).map((p) => this.camera.toScreen(p));
      const transform = `translate(${at}) rotate(${-door.angle})`;
      return distance(from, to) < 18 ? []
        : [svg('path', {class: 'arrow', transform, d: 'M-3,-4l5,4l-5,4'})];
    });
  }

  nearest(point) {
    let best = null;
    let least = 16; // pixels
    for (const door of this.floor.doors.values()) {
      const gap = distance(this.camera.toScreen(door.at), point);
      if (gap < least) {
        best = door;
        least = gap;
      }
    }
    return best;
  }

  menu(door, anchor) {
    const order = (robot, key) => () => this.send({robot, change: {[key]: [[door.a, door.b]]}});
    const {open, closed} = this.passage(door);
    const names = [...this.state.robots.keys()].filter((n) => [...open, ...closed].includes(n));
    const rows = names.map((name) => {
      const toggle = () => order(name, this.passage(door).open.includes(name) ? 'close' : 'open')();
      return {name, state: html('span', {class: 'hint'}), button: html('button', {click: toggle})};
    });
    this.refreshMenu = () => {
      const passing = this.passage(door).open;
      for (const {name, state, button} of rows) {
        const verb = passing.includes(name) ? 'Close' : 'Open';
        setText(state, passing.includes(name) ? 'may pass' : '✕ closed');
        setText(button, verb);
        button.setAttribute('aria-label', `${verb} for ${name}`);
      }
    };
    this.refreshMenu();
    openMenu(`${door.a} ${door.one_way ? '→' : '↔'} ${door.b}`, anchor,
      html('div', {class: 'row'},
        html('button', {click: order('all', 'close')}, 'Close for all'),
        html('button', {click: order('all', 'open')}, 'Open for all')),
      html('div', {class: 'each'},
        ...rows.flatMap(({name, state, button}) => [html('span', {}, name), state, button])));
  }

  // Asks for two regions by name: the way to any door by keyboard, and to walls without one.
  pick(anchor) {
    const fields = ['Between', 'and'].map((label) => html('label', {}, label,
      html('input', {list: 'regions', required: '', autocomplete: 'off'})));
    const inputs = fields.map((field) => field.lastChild);
    const problem = html('p', {class: 'hint', role: 'alert'}, 'Or click it on the map.');
    const submit = (event) => {
      event.preventDefault();
      const [a, b] = inputs.map((input) => input.value.trim());
      const stranger = [a, b].find((name) => !this.floor.regions.has(name));
      if (stranger !== undefined) setText(problem, `The map has no region “${stranger}”.`);
      else if (a === b) setText(problem, 'A door joins two different regions.');
      else { byId('menu').close(); this.menu(this.floor.door(a, b), anchor); }
    };
    const options = [...this.floor.regions.keys()].map((value) => html('option', {value}));
    openMenu('Which door?', anchor, html('form', {submit}, ...fields,
      html('datalist', {id: 'regions'}, ...options), problem, html('button', {}, 'Next')));
  }
}
