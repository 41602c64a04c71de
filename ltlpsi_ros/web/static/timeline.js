// The timeline: each change with the step that answered it.

class Timeline {
  constructor(state) {
    Object.assign(this, {state, items: new Map()});
    byId('timeline').replaceChildren();
  }

  update(changed) {
    if (!changed.has('notes')) return;
    for (const [id, {element}] of this.items) {
      if (!this.state.notes.has(id)) { element.remove(); this.items.delete(id); }
    }
    for (const [id, note] of this.state.notes) {
      const known = this.items.get(id);
      if (known?.note === note) continue;
      const element = this.entry(note);
      if (known) known.element.replaceWith(element);
      else byId('timeline').prepend(element);
      this.items.set(id, {note, element});
    }
  }

  entry({t, kind, text, answers = [], open}) {
    const body = [html('p', {}, ...prose(text)), ...answers.map((answer) =>
      html('p', {class: 'answer'},
        html('span', {class: answer.solved ? 'step' : 'step bad'}, answer.step),
        ' ', ...prose(answer.text)))];
    if (open) body.push(html('p', {class: 'hint'}, 'Waiting for the answer…'));
    return html('li', {class: kind}, html('time', {}, seconds(t)), html('div', {}, ...body));
  }
}
