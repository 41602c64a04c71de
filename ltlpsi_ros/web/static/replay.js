// Playing a recorded run, with a time slider.

class Player {
  constructor({frames, end, verdict}, state) {
    Object.assign(this, {frames, end, state, next: 0});
    const slider = setAttributes(byId('time'), {min: 0, max: end, step: 'any'});
    slider.oninput = () => { this.play(false); this.seek(Number(slider.value)); };
    byId('play').onclick = () => {
      if (!this.playing && state.t >= end) this.seek(0);
      this.play(!this.playing);
    };
    offerSpeeds(byId('pace'), 2);
    setText(byId('verdict'), `${verdict} at ${seconds(end)}`);
    const notes = frames.flatMap(({t, notes = []}) => notes.map((note) => ({...note, written: t})));
    const marked = notes.filter((note) => note.kind === 'change' || note.kind === 'violation');
    const places = new Map(marked.map((note) => [Math.round(note.t / (end || 1) * 200) / 2, note]));
    byId('marks').append(...[...places].map(([percent, note]) => html('span', {
      '--at': `${percent}%`, title: `${seconds(note.t)}: ${note.text}`,
      click: () => { this.play(false); this.seek(note.written); }}, '▼')));
    byId('player').hidden = false;
    this.seek(0);
    this.play(!matchMedia('(prefers-reduced-motion)').matches);
  }

  play(playing) {
    this.playing = playing;
    setText(byId('play'), playing ? 'Pause' : 'Play');
  }

  seek(t) {
    const {frames, state} = this;
    if (t < state.t) { state.clear(); this.next = 0; }
    // The slider rounds its value, and its end must still reach the last frame.
    while (this.next < frames.length && frames[this.next].t <= t + 1e-6) {
      state.apply(frames[this.next++]);
    }
    state.apply({t});
    byId('time').value = t;
    byId('time').setAttribute('aria-valuetext', seconds(t));
  }

  advance(elapsed) {
    if (!this.playing) return;
    this.seek(Math.min(this.end, this.state.t + elapsed * Number(byId('pace').value)));
    if (this.state.t >= this.end) this.play(false);
  }
}
