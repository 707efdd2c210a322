// The list of events, and making and correcting marks.
"use strict";

const MOST_LISTED = 200;
let corrected = null;

const inOrder = (events) => [...events.values()].sort((a, b) => a.onset_s - b.onset_s);
const wellFormed = (text) => text.toWellFormed?.() ?? text;

function showEvents(events) {
  const items = inOrder(events).slice(-MOST_LISTED).reverse().map((event) => {
    const item = document.createElement("li");
    const day = event.epoch_s ? ` · ${timeOfDay(new Date(1000 * event.epoch_s))}` : "";
    item.append(textElement("time", clockText(Math.floor(event.onset_s)) + day), textElement("span", event.label));
    if (event.is_mark) item.append(Object.assign(textElement("button", "Edit"), { className: "plain", onclick: () => correct(event) }));
    return item;
  });
  $("events").replaceChildren(...items);
}

// Opens the form for a mark, or with null closes it.
function correct(event) {
  corrected = event;
  [$("mark").hidden, $("correction").hidden] = [Boolean(event), !event];
  if (!event) return;
  [$("new-time").value, $("new-label").value] = [clockText(event.onset_s), event.label];
  $("new-label").focus();
}

$("mark").onsubmit = (event) => {
  event.preventDefault();
  if (send({ note: wellFormed($("note").value) })) $("note").value = "";
};
$("correction").onsubmit = (event) => {
  event.preventDefault();
  const onset_s = clockSeconds($("new-time").value);
  if (!Number.isFinite(onset_s)) return showRefusal("write the elapsed time as h:mm:ss");
  if (send({ correct: { id: corrected.id, onset_s, label: wellFormed($("new-label").value) } })) correct(null);
};
$("remove").onclick = () => send({ remove: corrected.id }) && correct(null);
$("cancel").onclick = () => correct(null);
