// Following a live run: frames in over server-sent events, commands out.

const PATIENCE = 5000; // ms without a frame; the server sends one at least every second
const RETRY = 500;

// Returns why the command was refused, or nothing.
async function post(command) {
  try {
    const reply = await fetch('command', {
      method: 'POST', headers: {'Content-Type': 'application/json'}, body: JSON.stringify(command)});
    return reply.ok ? '' : await reply.text() || reply.statusText;
  } catch {
    return 'The dashboard does not answer.';
  }
}

async function sendCommand(command) {
  setBanner('refused', '✕ Not sent', await post(command));
  clearTimeout(sendCommand.timer);
  sendCommand.timer = setTimeout(() => setBanner('refused', '', ''), 8000);
}

function showSimulator({simulator, restartable}) {
  byId('simulator').hidden = !simulator;
  if (!simulator) return;
  setText(byId('pause'), simulator.paused ? 'Resume' : 'Pause');
  byId('pause').classList.toggle('primary', simulator.paused);
  if (Number(byId('speed').value) !== simulator.speed) offerSpeeds(byId('speed'), simulator.speed);
  byId('restart').hidden = !restartable;
  byId('events').hidden = simulator.events === 'none';
  byId('events').disabled = simulator.events !== 'ready';
}

// Calls `open(scene)` at each connection, the first and those after a restart alike.
function followLive(state, open) {
  let source = null;
  let watchdog = null;
  let restarting = false;
  const lose = () => {
    source.close();
    clearTimeout(watchdog);
    document.body.classList.add('offline');
    if (restarting) setBanner('restarting', 'Restarting', 'Waiting for the new run…');
    else setBanner('lost', '✕ Connection lost', 'This picture is out of date. Reconnecting…');
    watchdog = setTimeout(connect, RETRY);
  };
  const expectMore = () => {
    clearTimeout(watchdog);
    watchdog = setTimeout(lose, PATIENCE);
  };
  const connect = () => {
    source = new EventSource('events');
    expectMore();
    source.onerror = lose;
    source.addEventListener('opening', (event) => {
      const {scene, frame} = JSON.parse(event.data);
      restarting = false;
      document.body.classList.remove('offline');
      for (const kind of ['lost', 'restarting']) setBanner(kind, '', '');
      state.clear();
      state.apply(frame);
      open(scene);
    });
    source.addEventListener('frame', (event) => {
      expectMore();
      state.apply(JSON.parse(event.data));
    });
  };
  byId('pause').onclick = () => sendCommand({paused: !state.team.simulator.paused});
  byId('speed').onchange = (event) => sendCommand({speed: Number(event.target.value)});
  byId('events').onclick = () => sendCommand({events: true});
  byId('restart').onclick = () => {
    restarting = true;
    setTimeout(() => { restarting = false; setBanner('restarting', '', ''); }, 30000);
    sendCommand({restart: true});
  };
  connect();
}
