// The status in the header, and the banners for what nobody may miss.

const STATUS_WORDS = {
  starting: '… Starting',
  running: '▶ On course',
  satisfied: '✓ Satisfied',
  infeasible: '⚠ Infeasible',
  violated: '✕ Violated',
};

const banners = new Map();

// Shows the banner of this kind, or with no text takes it away.
function setBanner(kind, title, text) {
  if (banners.get(kind)?.text === text) return;
  banners.get(kind)?.element?.remove();
  const element = text
    ? html('p', {class: `banner ${kind}`}, html('b', {}, title), ' ', ...prose(text)) : null;
  if (element) byId('banners').append(element);
  banners.set(kind, {text, element});
}

function showStatus({status, violation, hold, delay}) {
  setAttributes(byId('status'), {class: status});
  setText(byId('status'), STATUS_WORDS[status]);
  setBanner('violated', '✕ The task was violated', violation);
  setBanner('infeasible', '⚠ No team was found, so those robots hold', hold);
  setBanner('delay', 'Waiting', delay);
}
