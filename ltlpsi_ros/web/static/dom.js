// Building and updating elements. Text only ever goes in as text nodes, never as markup.

const byId = (id) => document.getElementById(id);

function setAttributes(node, attributes) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === 'function') node.addEventListener(name, value);
    else if (name.startsWith('--')) node.style.setProperty(name, value);
    else if (value === null || value === false) node.removeAttribute(name);
    else if (node.getAttribute(name) !== String(value)) node.setAttribute(name, value);
  }
  return node;
}

function html(tag, attributes = {}, ...children) {
  const node = setAttributes(document.createElement(tag), attributes);
  node.append(...children);
  return node;
}

function svg(tag, attributes = {}, ...children) {
  const node = document.createElementNS('http://www.w3.org/2000/svg', tag);
  node.append(...children);
  return setAttributes(node, attributes);
}

function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

// Makes these the children of a node, and moves as few as it can: the rest keep focus and scroll.
function arrange(parent, children) {
  const wanted = new Set(children);
  [...parent.children].filter((child) => !wanted.has(child)).forEach((child) => child.remove());
  children.forEach((child, i) => {
    if (parent.children[i] !== child) parent.insertBefore(child, parent.children[i]);
  });
}

// A formula with its bindings raised.
function typeset(formula) {
  const parts = formula.split(/\^(\((?:[^()]|\([^()]*\))*\)|[\p{L}\p{N}_]+)/u);
  return parts.map((part, i) => (i % 2 ? html('sup', {}, part) : part));
}

// A sentence with formulas between backticks.
const prose = (text) => text.split(/`([^`]*)`/)
  .map((part, i) => (i % 2 ? html('code', {}, ...typeset(part)) : part));

// The attributes that make an SVG shape work as a button, by mouse and by keyboard.
function pressable(action) {
  return {
    role: 'button',
    tabindex: 0,
    click: (event) => { event.stopPropagation(); action(event.currentTarget); },
    keydown: (event) => {
      if (event.key !== 'Enter' && event.key !== ' ') return;
      event.preventDefault();
      action(event.currentTarget);
    },
  };
}

// Opens the one pop-up menu beside a point on the screen.
function openMenu(title, {right, top}, ...content) {
  const menu = byId('menu');
  const dismiss = html('button', {'aria-label': 'Dismiss', click: () => menu.close()}, '✕');
  menu.replaceChildren(html('h3', {}, title), ...content, dismiss);
  menu.setAttribute('aria-label', title);
  menu.onclick = (event) => {
    const box = menu.getBoundingClientRect();
    const inside = event.x >= box.left && event.x <= box.right
      && event.y >= box.top && event.y <= box.bottom;
    if (event.target === menu && !inside) menu.close();
  };
  menu.showModal();
  menu.style.left = `${clamp(right + 10, 8, innerWidth - menu.offsetWidth - 8)}px`;
  menu.style.top = `${clamp(top - 20, 8, innerHeight - menu.offsetHeight - 8)}px`;
}

function offerSpeeds(select, chosen) {
  const speeds = [...new Set([0.5, 1, 2, 4, 8, chosen])].sort((a, b) => a - b);
  select.replaceChildren(...speeds.map((speed) => html('option', {value: speed}, `${speed}×`)));
  select.value = chosen;
}

const clamp = (value, low, high) => Math.max(low, Math.min(high, value));
const grouped = (count) => count.toLocaleString('en');
const seconds = (t) => `${t.toFixed(1)} s`;

function listed(names, most = 3) {
  if (names.length <= most) return names.join(', ');
  return `${names.slice(0, most - 1).join(', ')} and ${names.length - most + 1} more`;
}
