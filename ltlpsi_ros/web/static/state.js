// The run as it stands. Live or recorded, it is a pile of frames that each say what changed.

const MOST_NOTES = 200;

class RunState {
  constructor() {
    this.clear();
  }

  clear() {
    this.t = 0;
    this.team = {};
    this.robots = new Map();
    this.jobs = new Map();
    this.poses = new Map();
    this.notes = new Map();
    this.changed = new Set(['team', 'robots', 'jobs', 'notes']);
  }

  apply(frame) {
    if ('t' in frame) this.t = frame.t;
    if (frame.poses) this.poses = new Map(Object.entries(frame.poses));
    Object.assign(this.team, frame.team);
    for (const [name, patch] of Object.entries(frame.robots ?? {})) {
      this.robots.set(name, {...this.robots.get(name), ...patch});
    }
    for (const [name, patch] of Object.entries(frame.jobs ?? {})) {
      if (patch) this.jobs.set(name, {...this.jobs.get(name), ...patch});
      else this.jobs.delete(name);
    }
    for (const note of frame.notes ?? []) this.notes.set(note.id, note);
    while (this.notes.size > MOST_NOTES) this.notes.delete(this.notes.keys().next().value);
    for (const part of Object.keys(frame)) this.changed.add(part);
  }

  // The parts that have changed since the last call.
  takeChanges() {
    const changed = this.changed;
    this.changed = new Set();
    return changed;
  }
}
