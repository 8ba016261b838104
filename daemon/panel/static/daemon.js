// The link to smalti. Commands are its OSC addresses; news is "outline", "activity" or "answer".

const RETRY_MS = 500;
const SILENCE_MS = 5000;
const listeners = { outline: [], activity: [], answer: [], online: [] };
let socket;
let silence;

/** The latest of each kind of news. */
export const latest = { outline: null, activity: null, online: null };

export function listen(kind, listener) {
  listeners[kind].push(listener);
}

export function send(command, ...values) {
  if (socket?.readyState === WebSocket.OPEN) socket.send(JSON.stringify([command, ...values]));
}

export function connect() {
  socket = new WebSocket(`ws://${location.host}/socket`);
  socket.onclose = reconnect;
  socket.onmessage = (message) => {
    const [kind, news] = JSON.parse(message.data);
    expectNews();
    if (kind === "activity") setOnline(news !== null);
    if (news !== null) tell(kind, news);
  };
  expectNews();
}

// A link that the network has dropped may never be reported as closed.
function expectNews() {
  clearTimeout(silence);
  silence = setTimeout(reconnect, SILENCE_MS);
}

function reconnect() {
  clearTimeout(silence);
  socket.onclose = socket.onmessage = null;
  socket.close();
  setOnline(false);
  setTimeout(connect, RETRY_MS);
}

function setOnline(online) {
  if (online !== latest.online) tell("online", online);
}

function tell(kind, news) {
  latest[kind] = news;
  for (const listener of listeners[kind]) listener(news);
}
