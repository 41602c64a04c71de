// The list of robots: what each holds, does and can do. Rows are updated in place to keep focus.

const MOST_ROBOTS_IN_FULL = 6;

const presenceOrder = (robot, present) => ({robot, change: present ? {leave: true} : {join: true}});
const robotTag = ({tag, colour}) => html('span', {class: 'tag', '--robot': colour}, tag);

class RobotList {
  constructor(scene, state, send, highlight) {
    Object.assign(this, {state, send});
    this.rows = scene.robots.map((robot) => {
      const {name, tag} = robot;
      const toggle = () => send(presenceOrder(name, state.robots.get(name).present));
      const row = {
        name,
        bindings: html('span', {class: 'holds'}),
        doing: html('span', {class: 'doing'}),
        presence: html('button', {class: 'presence live', click: toggle}),
        capabilities: html('div', {class: 'capabilities'}),
        route: html('div', {class: 'ahead'}),
        reason: html('p'),
        resume: html('button', {
          class: 'live', 'aria-label': `Resume ${name}`,
          click: () => this.confirmResume(row)}, 'Resume…'),
        chips: new Map(),
      };
      row.held = html('div', {class: 'held'}, row.reason, row.resume);
      const enter = () => highlight(name);
      const leave = () => highlight(null);
      row.element = html('li',
        {'aria-label': name, mouseenter: enter, mouseleave: leave, focusin: enter, focusout: leave},
        html('div', {class: 'who'}, robotTag(robot),
          ...(tag === name ? [] : [html('b', {title: name}, name)]), row.bindings, row.doing),
        row.presence, row.held, row.capabilities, row.route);
      return row;
    });
    byId('robots').replaceChildren(...this.rows.map((row) => row.element));
    document.body.classList.toggle('crowded', this.rows.length > MOST_ROBOTS_IN_FULL);
    setText(byId('robots-title'), this.rows.length === 1 ? '1 robot' : `${this.rows.length} robots`);
  }

  update(changed) {
    if (!changed.has('robots')) return;
    for (const row of this.rows) {
      const robot = this.state.robots.get(row.name);
      if (robot !== row.shown) this.fill(row, robot);
    }
  }

  fill(row, robot) {
    const held = robot.bindings.join(' ');
    if (held !== row.shown?.bindings.join(' ')) {
      row.bindings.replaceChildren(...robot.bindings.map((binding) =>
        html('span', {class: 'binding', title: `Holds binding ${binding}`}, binding)));
      if (row.shown) row.bindings.animate({background: ['#ffd84d', 'transparent']}, 2500);
    }
    row.shown = robot;
    row.element.classList.toggle('away', !robot.present);
    setText(row.doing, robot.doing);
    row.held.hidden = !robot.held;
    if (robot.held) row.reason.replaceChildren(html('b', {}, '⚠ Held:'), ' ', ...prose(robot.held));
    const verb = robot.present ? 'Take out' : 'Bring in';
    setText(row.presence, verb);
    row.presence.setAttribute('aria-label', `${verb} ${row.name}`);
    const ahead = robot.present ? robot.route.slice(robot.along + 1) : [];
    const shown = ahead.length > 6 ? [...ahead.slice(0, 3), '…', ahead.at(-1)] : ahead;
    setText(row.route, ahead.length ? `Route: ${shown.join(' → ')}` : '');
    row.doing.title = `${robot.doing}\n${row.route.textContent}`.trim();

    const names = robot.capabilities.map((capability) => capability.name);
    for (const [name, chip] of row.chips) {
      if (!names.includes(name)) { chip.remove(); row.chips.delete(name); }
    }
    for (const capability of robot.capabilities) this.fillChip(row, capability);
  }

  // The robot cannot see its load, so the operator vouches for it.
  confirmResume({name, shown: {emptied}, resume}) {
    const change = {resume: true};
    if (emptied.length) change.position = Object.fromEntries(emptied);
    const states = emptied.map(([capability, state]) => `its ${capability} is ${state}`);
    const told = `This tells ${name} that ${['it carries nothing', ...states].join(', and that ')}.`;
    const click = () => { this.send({robot: name, change}); byId('menu').close(); };
    openMenu(`Resume ${name}?`, resume.getBoundingClientRect(),
      html('p', {class: 'hint warning'}, `${told} See to that first.`),
      html('button', {click}, 'Yes, resume it'));
  }

  fillChip(row, {name, state, failed, busy}) {
    if (!row.chips.has(name)) {
      const click = () => {
        const now = row.shown.capabilities.find((capability) => capability.name === name);
        this.send({robot: row.name, change: {[now.failed ? 'gain' : 'fail']: [name]}});
        chip.animate({opacity: [0.3, 1]}, 900); // until the robot's answer shows
      };
      const chip = html(this.send ? 'button' : 'span', this.send ? {click} : {},
        html('b', {}, name), html('span'));
      // Motion goes last: its width changes at every door, and would move the others about.
      row.chips.set(name, row.capabilities.insertBefore(chip, row.chips.get('motion') ?? null));
    }
    const chip = row.chips.get(name);
    const action = this.send && `${failed ? 'Repair' : 'Fail'} ${row.name}'s ${name}`;
    setText(chip.lastChild, failed ? 'failed' : state);
    setAttributes(chip, {
      class: `chip${failed ? ' failed' : busy ? ' busy' : ''}`,
      title: action || `${name}: ${chip.lastChild.textContent}`,
      'aria-label': action && `${action} (${chip.lastChild.textContent})`});
  }
}
