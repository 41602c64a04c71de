// The task, who holds each binding, and the team's progress along the collective trace β.

class TaskView {
  constructor(scene, state) {
    Object.assign(this, {scene, state, holdersShown: null, stagesShown: null});
    byId('formula').replaceChildren(...typeset(scene.formula));
  }

  update(changed) {
    if (changed.has('robots')) this.showHolders();
    if (changed.has('team')) this.showStages(this.state.team);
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

  showStages({stages, loop, stage, lap, status}) {
    const key = JSON.stringify([stages, loop, stage, lap, status]);
    if (key === this.stagesShown) return;
    this.stagesShown = key;
    const list = byId('stages');
    if (!stages) {
      const why = status === 'starting' ? 'No plan yet.' : 'No plan to show.';
      return list.replaceChildren(html('li', {class: 'empty hint'}, why));
    }
    const rests = loop === stages.length - 1;
    list.replaceChildren(...stages.map(({keep, reach}, i) => {
      const last = rests && i === loop;
      const done = i < stage || status === 'satisfied';
      const repeats = !rests && i >= loop;
      const title = [
        last ? 'At rest' : `Stage ${i + 1}`, repeats ? ' ↻' : '',
        done ? ' ✓' : i === stage ? ` ▶ now${repeats ? `, lap ${lap}` : ''}` : ''];
      const terms = [['reach', reach], ['keep', keep]].filter(([, text]) => text !== 'true');
      return html('li', {class: done ? 'done' : '', 'aria-current': !done && i === stage && 'step'},
        html('details', {open: ''},
          html('summary', {title: repeats && 'Repeats in every lap'}, title.join('')),
          ...terms.map(([word, text]) => html('p', {},
            html('span', {class: 'hint'}, word), html('span', {}, ...typeset(text)))),
          terms.length ? ''
            : html('span', {class: 'hint'}, last ? 'nothing to keep' : 'get ready')));
    }));
    if (list.scrollWidth > list.clientWidth) {
      list.querySelectorAll('details').forEach((each, i) => { each.open = i === stage; });
    }
    const now = list.children[stage];
    list.scrollLeft = now.offsetLeft - list.offsetLeft - (list.clientWidth - now.offsetWidth) / 2;
  }
}
