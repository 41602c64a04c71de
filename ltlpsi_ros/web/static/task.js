// The task, who holds each binding, and each subteam's progress along its trace β.

class TaskView {
  constructor(scene, state) {
    Object.assign(this, {scene, state, holdersShown: null, rows: new Map()});
    byId('formula').replaceChildren(...typeset(scene.formula));
    byId('task-panel').hidden = byId('goal-key').hidden = state.team.task === 'none';
  }

  update(changed) {
    if (byId('task-panel').hidden) return;
    byId('task-panel').classList.toggle('released', this.state.team.task === 'released');
    if (changed.has('robots')) this.showHolders();
    if (changed.has('team')) this.showTraces(this.state.team);
  }

  showHolders() {
    const holders = this.scene.bindings.map(({name}) => this.scene.robots.filter(
      (robot) => this.state.robots.get(robot.name).bindings.includes(name)));
    if (JSON.stringify(holders) === this.holdersShown) return;
    this.holdersShown = JSON.stringify(holders);
    const most = Math.max(2, Math.floor(12 / holders.length));
    byId('bindings').replaceChildren(...this.scene.bindings.map(({name, minimum}, i) => {
      const hidden = holders[i].length - most;
      const remarks = [
        holders[i].length ? '' : 'nobody', hidden > 0 ? `+${hidden}` : '',
        minimum > 1 ? `(needs ${minimum})` : ''];
      return html('li', {title: holders[i].map((robot) => robot.name).join(', ')},
        html('span', {class: 'hint'}, i ? '' : 'Bindings'), html('span', {class: 'binding'}, name),
        ...holders[i].slice(0, most).map(robotTag),
        html('span', {class: 'hint'}, remarks.join(' ').trim()));
    }));
  }

  // A row is drawn again only when it changes, so that the others keep their scroll.
  showTraces({traces, progress, status, task}) {
    const met = task !== 'open';
    const earlier = this.rows;
    const fresh = [];
    this.rows = new Map(traces.map((trace, i) => {
      const key = JSON.stringify([trace, progress[i], met, traces.length > 1]);
      if (earlier.has(key)) return [key, earlier.get(key)];
      const list = html('ol', {class: 'stages', 'aria-label': 'Stages of the trace'});
      fresh.push(() => this.showStages(list, trace, progress[i], met, traces.length > 1));
      return [key, html('div', {class: 'trace'}, this.groupsOf(trace), list)];
    }));
    const none = html('p', {class: 'hint'}, status === 'starting' ? 'No plan yet.' : 'No plan to show.');
    arrange(byId('traces'), traces.length ? [...this.rows.values()] : [none]);
    fresh.forEach((show) => show());
  }

  groupsOf({bindings}) {
    const own = this.scene.groups.map((group, i) => ({...group, number: i + 1}))
      .filter((group) => group.bindings.every((name) => bindings.includes(name)));
    if (this.scene.groups.length === 1) {
      return html('span', {class: 'hint', title: 'The collective trace'}, 'Trace β');
    }
    const numbers = own.slice(0, 3).map((group) => group.number).join(', ');
    const title = own.map((group) => `Group ${group.number}: ${group.formula}`).join('\n');
    return html('span', {class: 'hint', title},
      `Group${own.length > 1 ? 's' : ''} ${numbers}${own.length > 3 ? ', …' : ''}`);
  }

  showStages(list, {stages, loop}, [stage, lap], met, brief) {
    if (!stages.length) return list.append(html('li', {class: 'empty hint'}, '⚠ No team: it holds.'));
    const rests = loop === stages.length - 1;
    list.replaceChildren(...stages.map(({keep, reach}, i) => {
      const last = rests && i === loop;
      const done = i < stage || met;
      const repeats = !rests && i >= loop;
      let title = last ? 'At rest' : `Stage ${i + 1}`;
      if (repeats) title += ' ↻';
      if (done) title += ' ✓';
      else if (i === stage) title += repeats ? ` ▶ now, lap ${lap}` : ' ▶ now';
      const goal = reach === 'true' && !last ? ['ready', stages[i + 1]?.reach] : ['reach', reach];
      const terms = [goal, ['keep', keep]].filter(([, text]) => text && text !== 'true');
      return html('li', {class: done ? 'done' : '', 'aria-current': !done && i === stage && 'step'},
        html('details', {open: ''},
          html('summary', {title: repeats && 'Repeats in every lap'}, title),
          ...terms.map(([word, text]) => html('p', {},
            html('span', {class: 'hint'}, word), html('span', {}, ...typeset(text)))),
          terms.length ? ''
            : html('span', {class: 'hint'}, last ? 'nothing to keep' : 'get ready')));
    }));
    if (brief || list.scrollWidth > list.clientWidth) {
      list.querySelectorAll('details').forEach((details, i) => { details.open = i === stage; });
    }
    const now = list.children[stage];
    list.scrollLeft = now.offsetLeft - list.offsetLeft - (list.clientWidth - now.offsetWidth) / 2;
  }
}
