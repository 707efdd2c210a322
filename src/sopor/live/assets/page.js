// The connection, the watch on its freshness, and the pace of drawing.
"use strict";

const STALE_MS = 2200;
const RECONNECT_MS = 8000;

const live = { about: {}, status: { mode: "waiting", time_s: 0, alerts: [], notes: [] }, history: null, events: new Map() };
const link = { socket: null, openedAt: 0, sentAt: performance.now(), clockOffset: Infinity };
const due = { eeg: false, trends: false, trendsAt: 0, shown: "" };

function connect() {
  if (link.socket) {
    link.socket.onmessage = link.socket.onclose = null;
    link.socket.close();
  }
  const address = new URL(`socket${location.search}`, location.href);
  address.protocol = address.protocol.replace("http", "ws");
  Object.assign(link, { socket: new WebSocket(address), openedAt: performance.now(), clockOffset: Infinity });
  link.socket.onmessage = (event) => receive(JSON.parse(event.data));
  link.socket.onclose = () => {
    link.sentAt = -Infinity;
    refresh();
  };
}

function receive(message) {
  if (message.refusal) return showRefusal(message.refusal);
  // A message counts from when it was sent, so that one which sat in a queue can't pass for news.
  // The quickest so far gives the offset between the clocks, which may creep as they drift.
  link.clockOffset = Math.min(link.clockOffset + 0.1, performance.now() - message.sent_ms);
  link.sentAt = message.sent_ms + link.clockOffset;
  if (message.about) begin(message.about);
  live.history?.add(message);
  if (message.events) {
    for (const event of message.events) event.removed ? live.events.delete(event.id) : live.events.set(event.id, event);
    showEvents(live.events);
  }
  const moved = JSON.stringify(message.status.limits) !== JSON.stringify(live.status.limits);
  due.eeg ||= Boolean(message.eeg);
  due.trends ||= Boolean(message.events || moved || (message.rows && !message.more));
  live.status = message.status;
  refresh();
}

function begin(about) {
  live.about = about;
  live.history = about.columns ? new CaseHistory(about) : null;
  live.events.clear();
  Plotly.purge($("trends"));
  showAbout(about);
  showEvents(live.events);
  redraw();
}

function refresh() {
  const unreachable = performance.now() - link.sentAt > STALE_MS;
  const offline = unreachable && !OVER.includes(live.status.mode) ? { mode: "offline", row: null, alerts: [] } : {};
  const status = { ...live.status, ...offline, unreachable };
  const text = JSON.stringify(status);
  if (text !== due.shown) {
    showStatus(status, live.about, live.history?.labels.predicted);
    showReplay(status, live.about);
  }
  due.shown = text;
}

function watch() {
  setText("day", timeOfDay(new Date()));
  refresh();
  const waitedMs = performance.now() - link.openedAt;
  const silent = waitedMs > RECONNECT_MS && performance.now() - link.sentAt > RECONNECT_MS;
  if (silent || (link.socket.readyState === WebSocket.CLOSED && waitedMs > 1000)) connect();
}

function redraw() {
  Object.assign(due, { eeg: true, trends: true, trendsAt: 0, shown: "" });
}

function draw() {
  if (document.hidden || !live.history) return;
  const rem = parseFloat(getComputedStyle(document.documentElement).fontSize);
  if (due.eeg) drawEeg($("eeg"), live.history, Number($("scale").value), rem);
  due.eeg = false;
  const started = performance.now();
  if (due.trends && started >= due.trendsAt && live.history.values.count) {
    due.trends = false;
    const view = { longestS: Number($("span").value), limits: live.status.limits, events: inOrder(live.events), rem };
    drawTrends($("trends"), live.history, view);
    // On a slow computer the charts wait, so that the numbers don't have to.
    due.trendsAt = started + Math.min(Math.max(500, 10 * (performance.now() - started)), 5000);
  }
}

function send(order) {
  const open = link.socket.readyState === WebSocket.OPEN;
  showRefusal(open ? "" : "there is no connection");
  if (open) link.socket.send(JSON.stringify(order));
  return open;
}

$("end").onclick = () => confirm("End the case? Monitoring stops, and can't be taken up again.") && send({ end: true });
$("alerts").onclick = ({ target }) => {
  if (target.matches(".acknowledge")) send({ acknowledge: target.value });
  if (target.id === "arm") send({ limits: { induction: 0 } });
};
$("alerts").onchange = ({ target }) => {
  if (target.value !== "") send({ limits: { [target.name]: Number(target.value) } });
};
$("alerts").onkeyup = ({ key, target }) => key === "Enter" && target.blur();
// A limit that was refused or left empty goes back to the one in force.
$("alerts").addEventListener("focusout", () => (due.shown = ""));
$("scale").onchange = $("span").onchange = redraw;
new ResizeObserver(redraw).observe($("scroller"));
document.onvisibilitychange = () => {
  refresh();
  keepScreenOn();
};

function keepScreenOn() {
  navigator.wakeLock?.request().catch(() => {}); // refused on battery saver, and while hidden
}

connect();
keepScreenOn();
setInterval(watch, 200);
setInterval(draw, 100);
