// The status in the header, and the banners for what nobody may miss.

const STATUS_WORDS = {
  starting: '… Starting',
  running: '▶ On course',
  waiting: '… Jobs wait',
  satisfied: '✓ Satisfied',
  infeasible: '⚠ Infeasible',
  violated: '✕ Violated',
};
const STALL_PATIENCE = 2500; // ms; for a moment between two jobs, none is running

const banners = new Map();
let stalledSince = null;

// Shows the banner of this kind, or with no text takes it away.
function setBanner(kind, title, text, dismissible = false) {
  const content = text ? title + text : '';
  if (banners.get(kind)?.content === content) return;
  banners.get(kind)?.element?.remove();
  const element = text
    ? html('p', {class: `banner ${kind}`}, html('b', {}, title), ' ', ...prose(text)) : null;
  if (element && dismissible) element.prepend(html('button', {click: () => element.remove()}, 'Dismiss'));
  if (element) byId('banners').append(element);
  banners.set(kind, {content, element});
}

function statusWords({status, task, violation, counts}) {
  if (status === 'violated' && !violation) {
    return counts.violated > 1 ? `✕ ${grouped(counts.violated)} jobs violated` : '✕ 1 job violated';
  }
  if (status !== 'satisfied' || task !== 'none') return STATUS_WORDS[status];
  return counts.done + counts.cancelled ? '✓ No jobs left' : '✓ Ready for jobs';
}

function showStatus(team, now) {
  const {status, violation, hold, delay, stall, broken_job: broken} = team;
  setAttributes(byId('status'), {class: status});
  setText(byId('status'), statusWords(team));
  setBanner('violated', '✕ The task was violated', violation);
  // The team goes on with other jobs, perhaps for days.
  setBanner('broken-job', `✕ Job ${broken?.name} was violated`, broken?.text, true);
  setBanner('infeasible', '⚠ No team was found, so those robots hold', hold);
  stalledSince = stall ? stalledSince ?? now : null;
  const lasting = status === 'infeasible' || now - stalledSince >= STALL_PATIENCE;
  setBanner('stalled', '⚠ No job can run', lasting && stall);
  setBanner('delay', 'Waiting', delay);
}
