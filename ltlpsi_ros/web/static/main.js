// Joins the panels to a live or a recorded run.

function main() {
  const recording = JSON.parse(byId('recording').textContent);
  const state = new RunState();
  const send = recording ? null : sendCommand;
  const form = recording ? null : new JobForm();
  let panels = [];
  let listeners = null;
  let before = null; // the time of the last drawing

  const open = (scene) => {
    listeners?.abort();
    listeners = new AbortController();
    byId('menu').close();
    document.title = `${scene.name} · ltlpsi`;
    setText(byId('name'), scene.name);
    const map = new MapView(scene, state, send, listeners.signal);
    const robots = new RobotList(scene, state, send, (name) => map.fleet.highlight(name));
    const task = new TaskView(scene, state);
    const jobs = new JobList(scene, state, send);
    panels = [robots, task, jobs, new Timeline(state), map];
    form?.offer(scene.job_form);
  };

  document.body.classList.toggle('recorded', Boolean(recording));
  const player = recording && new Player(recording, state);
  if (recording) {
    setBanner('remark', 'Note', recording.remark);
    open(recording.scene);
  } else {
    followLive(state, open);
  }

  const draw = (now) => {
    requestAnimationFrame(draw);
    const elapsed = Math.min((now - (before ?? now)) / 1000, 0.25);
    before = now;
    player?.advance(elapsed);
    if (!panels.length) return;
    const changed = state.takeChanges();
    setText(byId('clock'), seconds(state.t));
    showStatus(state.team, now);
    if (changed.has('team')) showSimulator(state.team);
    for (const panel of panels) panel.update(changed, elapsed);
  };
  requestAnimationFrame(draw);
}

main();
