// The list of jobs: those with robots, the first in the queue, and the last to end.

const JOB_SIGNS = {
  running: '▶', blocked: '⚠', queued: '…', done: '✓', cancelled: '–', violated: '✕'};
const MOST_ROBOTS_OF_JOB = 3;

const isOpen = (job) => !['done', 'cancelled', 'violated'].includes(job.state);
const byRank = ([, a], [, b]) => a.rank.map((value, i) => value - b.rank[i]).find(Boolean) ?? 0;

class JobList {
  constructor(scene, state, send) {
    Object.assign(this, {state, send, rows: new Map(), countsShown: null});
    this.robots = new Map(scene.robots.map((robot) => [robot.name, robot]));
    this.more = html('li', {class: 'more hint'});
    this.empty = html('li', {class: 'more hint'}, 'No jobs yet.');
    // The list has its room from the start where jobs are expected, so that the map keeps its size.
    byId('jobs').hidden = !scene.expects_jobs;
    byId('jobs-panel').hidden = !scene.expects_jobs && !send;
    byId('jobs').replaceChildren();
  }

  update(changed) {
    if (!changed.has('jobs') && this.state.team.counts === this.countsShown) return;
    const {counts} = this.state.team;
    this.countsShown = counts;
    byId('job-counts').replaceChildren(...Object.keys(JOB_SIGNS).filter((name) => counts[name])
      .map((name) => html('li', {class: name}, html('b', {}, grouped(counts[name])), ` ${name}`)));

    const jobs = [...this.state.jobs].sort(byRank);
    if (jobs.length) byId('jobs').hidden = false;
    this.rows = new Map(jobs.map(([name]) => [name, this.rows.get(name) ?? this.row(name)]));
    const elements = jobs.map(([name, job]) => this.fill(this.rows.get(name), job));
    const unseen = counts.queued - jobs.filter(([, job]) => job.state === 'queued').length;
    if (unseen > 0) {
      setText(this.more, `and ${grouped(unseen)} more in the queue`);
      elements.splice(jobs.filter(([, job]) => isOpen(job)).length, 0, this.more);
    }
    arrange(byId('jobs'), jobs.length ? elements : [this.empty]);
  }

  // Rows are updated in place to keep focus.
  row(name) {
    const row = {
      state: html('span', {class: 'state'}),
      name: html('b', {title: name}, name),
      priority: html('span', {class: 'hint'}),
      formula: html('code', {class: 'formula'}),
      robots: html('span', {class: 'crew'}),
      progress: html('span', {class: 'progress hint'}),
      cancel: html('button', {
        class: 'cancel live', 'aria-label': `Cancel ${name}`,
        click: () => this.confirm(name, row.cancel)}, 'Cancel'),
      reason: html('p', {class: 'reason'}),
    };
    row.element = html('li', {'aria-label': name},
      row.state, html('span', {class: 'name'}, row.name, row.priority), row.formula, row.robots,
      row.progress, row.cancel, row.reason);
    return row;
  }

  fill(row, job) {
    if (job === row.shown) return row.element;
    row.shown = job;
    row.element.className = job.state;
    setText(row.state, `${JOB_SIGNS[job.state]} ${job.state}`);
    setText(row.priority, job.priority ? `${job.priority > 0 ? '↑' : '↓'}${Math.abs(job.priority)}` : '');
    row.priority.title = `Priority ${job.priority}`;
    row.formula.replaceChildren(...typeset(job.formula));
    row.formula.title = job.formula;
    const hidden = job.robots.length - MOST_ROBOTS_OF_JOB;
    row.robots.replaceChildren(
      ...job.robots.slice(0, MOST_ROBOTS_OF_JOB).map(([name]) => robotTag(this.robots.get(name))),
      hidden > 0 ? `+${hidden}` : '');
    row.robots.title = job.robots.map(([name, held]) => `${name} {${held.join(', ')}}`).join('\n');
    this.fillProgress(row.progress, job);
    row.cancel.hidden = !isOpen(job);
    row.reason.replaceChildren(...(job.reason ? prose(job.reason) : []));
    return row.element;
  }

  fillProgress(cell, job) {
    const {passed, stages, lap, goal} = job.progress ?? {};
    cell.title = goal ? `Next: ${goal}` : '';
    if (!stages) return cell.replaceChildren(`${isOpen(job) ? 'since' : 'at'} ${seconds(job.since)}`);
    cell.replaceChildren(html('i', {class: 'bar', '--share': `${100 * passed / stages}%`}),
      lap ? `stage ${passed + 1}, lap ${lap}` : `${passed} of ${stages} stage${stages > 1 ? 's' : ''}`);
  }

  // Rows move as jobs come and go, so a click may land on another job than was meant.
  confirm(name, button) {
    const click = () => { this.send({cancel: name}); byId('menu').close(); };
    openMenu(`Cancel ${name}?`, button.getBoundingClientRect(),
      html('button', {click}, 'Yes, cancel it'));
  }
}
