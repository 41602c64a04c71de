// The form for a new job. It keeps what was typed, for a correction or a similar job.

const MOST_NAME_STEM = 24;

class JobForm {
  constructor() {
    Object.assign(this, {templates: [], offered: '', attempt: null});
    byId('new-job').onclick = () => { this.say(''); byId('job-dialog').showModal(); this.focus(); };
    byId('job-close').onclick = () => byId('job-dialog').close();
    byId('job-kind').onchange = () => this.showKind();
    byId('job-form').onsubmit = (event) => { event.preventDefault(); this.submit(); };
  }

  // At each connection. A half-filled form outlives one that was lost.
  offer(form) {
    if (JSON.stringify(form) === this.offered) return;
    this.offered = JSON.stringify(form);
    this.templates = form.templates;
    byId('places').replaceChildren(...form.places.map((value) => html('option', {value})));
    byId('job-kind').replaceChildren(
      ...form.templates.map(({name}) => html('option', {value: name}, name)),
      html('option', {value: ''}, 'a formula of your own'));
    this.showKind();
  }

  get template() {
    return this.templates.find(({name}) => name === byId('job-kind').value);
  }

  showKind() {
    const {template} = this;
    this.say('');
    byId('job-own').hidden = byId('job-own').disabled = Boolean(template);
    byId('job-about').replaceChildren(...(template
      ? [template.description, html('code', {}, ...typeset(template.formula))]
      : ['Any task, such as', html('code', {}, `F ${byId('places').firstChild?.value ?? 'dock'}_c^1`)]));
    byId('job-values').replaceChildren(...(template?.parameters ?? []).flatMap(({name, choices}, i) => [
      html('label', {}, name, html('input', {
        'data-parameter': name, list: choices.length ? `choices-${i}` : 'places', required: '',
        placeholder: choices.length ? '' : 'a place', spellcheck: 'false'})),
      html('datalist', {id: `choices-${i}`}, ...choices.map((value) => html('option', {value})))]));
  }

  focus() {
    if (document.activeElement.matches('#job-form input')) return;
    (this.template ? byId('job-values').querySelector('input') : byId('job-formula'))?.focus();
  }

  read() {
    const priority = Number(byId('job-priority').value);
    if (!this.template) {
      const kept = byId('job-kept').value.split(/[\s,]+/).filter(Boolean);
      return {formula: byId('job-formula').value, no_handover: kept, priority};
    }
    const values = [...byId('job-values').querySelectorAll('input')]
      .map((input) => [input.dataset.parameter, input.value.trim()]);
    return {template: this.template.name, values: Object.fromEntries(values), priority};
  }

  // The same until the job is accepted, so that trying again after a lost reply is no second job.
  madeUpName(job) {
    const content = JSON.stringify(job);
    if (this.attempt?.content !== content) {
      const stem = [...job.template ?? 'job'].slice(0, MOST_NAME_STEM).join('');
      this.attempt = {content, name: `${stem}-${crypto.getRandomValues(new Uint32Array(1))[0].toString(36)}`};
    }
    return this.attempt.name;
  }

  async submit() {
    const job = this.read();
    const name = byId('job-name').value.trim() || this.madeUpName(job);
    this.say('');
    byId('job-submit').disabled = true;
    const refusal = await post({submit: {name, ...job}});
    byId('job-submit').disabled = false;
    if (refusal) {
      if (!byId('job-dialog').open) byId('job-dialog').showModal();
      this.focus();
      return this.say(refusal);
    }
    this.attempt = null;
    byId('job-name').value = '';
    byId('job-dialog').close();
    setText(byId('job-accepted'), `Accepted ${name}`);
    clearTimeout(this.timer);
    this.timer = setTimeout(() => setText(byId('job-accepted'), ''), 8000);
  }

  // The lines after the first quote the formula and point into it, so they must not wrap.
  say(refusal) {
    const [first, ...quoted] = refusal.split('\n');
    byId('job-problem').replaceChildren(...(refusal ? [html('p', {}, first)] : []),
      ...(quoted.length ? [html('pre', {}, quoted.join('\n'))] : []));
    const pre = byId('job-problem').querySelector('pre');
    if (pre) {
      const share = quoted.at(-1).length / Math.max(...quoted.map((row) => row.length), 1);
      pre.scrollLeft = share * pre.scrollWidth - pre.clientWidth / 2;
    }
  }
}
