// The numbers and alerts. Text from the server is only ever set as text.
"use strict";

const $ = (id) => document.getElementById(id);
const OVER = ["ended", "lost"];
const WITHHELD = { unfamiliar: "unlike its training", suppression: "suppression", calibrating: "calibrating" };

// The badge, the word in place of the state, and the reason, for each mode without a row.
const WITHOUT_ROW = {
  waiting: () => ["WAITING", "Waiting", "No signal yet"],
  stalled: (status) => ["STALLED", "No signal", `The source has stalled for ${status.silent_s} s`],
  behind: () => ["BEHIND", "Catching up", "The analysis is behind the source"],
  fault: () => ["NO INDEX", "Check the unit", "The values can't be microvolts"],
  paused: () => ["PAUSED", "Paused", ""],
  seeking: () => ["SEEKING", "Seeking", "Analyzing up to there"],
  ended: () => ["ENDED", "Ended", "The case has ended"],
  lost: () => ["SOURCE LOST", "No signal", "The source has stopped. Was that meant?"],
  offline: () => ["DISCONNECTED", "Disconnected", "No connection to sopor monitor"],
};

function setText(id, text) {
  if ($(id).textContent !== String(text)) $(id).textContent = text;
}

function textElement(tag, text) {
  return Object.assign(document.createElement(tag), { textContent: text });
}

function timeOfDay(date) {
  return date.toLocaleTimeString([], { hour: "2-digit", minute: "2-digit", hourCycle: "h23" });
}

function showAbout(about) {
  document.title = `${about.name} · sopor monitor`;
  setText("name", about.name);
  setText("about", about.channel ? `channel ${about.channel} · ${Number(about.sfreq.toPrecision(6))} Hz` : "");
  document.body.classList.toggle("with-measures", about.panels?.length > 0);
  $("simulated").hidden = !about.simulated;
  $("predicted").parentElement.hidden = !about.columns?.includes("predicted");
}

function reasonOf(row) {
  const cause = row.quality === "ok" ? "collecting signal" : row.quality;
  if (row.index === null) return `No index: ${cause}`;
  if (row.state === null) return "The index is not made for this signal";
  if (row.index_age_s > 0) return `Held for ${row.index_age_s} s: ${cause}`;
  return row.state === "uncertain" ? "Can't tell, so no depth alerts" : "";
}

function showDepth(status, about) {
  const { row } = status;
  const index = row?.index ?? null;
  const [badge, state, reason] = row ? [status.paused ? "PAUSED" : about.pace, row.state ?? "", reasonOf(row)] : WITHOUT_ROW[status.mode](status);
  setText("mode", badge);
  // Rounding up would show 60 beside the state that ends at 60.
  setText("index", index === null ? "–" : Math.floor(index));
  setText("state", state.charAt(0).toUpperCase() + state.slice(1));
  setText("reason", reason);
  $("state").style.background = about.colors?.state[row?.state] ?? "";
  $("state").style.color = ["awake", "sedated", "general", "uncertain"].includes(row?.state) ? "#090e15" : "";
  $("depth").classList.toggle("held", row?.index_age_s > 0 || (index !== null && row.state === null));
  $("depth").classList.toggle("uncertain", row?.state === "uncertain");
  $("depth").classList.toggle("empty", index === null);
  $("pointer").hidden = index === null || row.state === null;
  $("pointer").style.left = `${index ?? 0}%`;
  const [low, high] = row?.state && row.index_low != null ? [Math.floor(row.index_low), Math.ceil(row.index_high)] : [];
  setText("interval", low === undefined ? "" : `90%: ${low} to ${high}`);
  $("spread").hidden = low === undefined;
  Object.assign($("spread").style, { left: `${low}%`, right: `${100 - high}%` });
}

function showAlerts({ alerts, acknowledged = [], awaits_induction: awaitsInduction, limits, mode }) {
  for (const input of $("alerts").querySelectorAll("input")) {
    const [card, isSeen] = [$(`alert-${input.name}`), alerts.includes(input.name) && acknowledged.includes(input.name)];
    card.classList.toggle("raised", alerts.includes(input.name) && !isSeen);
    card.classList.toggle("acknowledged", isSeen);
    Object.assign(card.querySelector(".acknowledge"), { disabled: isSeen, textContent: isSeen ? "Acknowledged" : "Acknowledge" });
    input.disabled = mode === "offline";
    if (limits && input !== document.activeElement) input.value = limits[input.name];
  }
  $("arm").hidden = !awaitsInduction || mode === "offline" || OVER.includes(mode);
  setText("raised", alerts.map((name) => $(`alert-${name}`).firstElementChild.textContent).join(", "));
  if (limits) Object.assign($("target").style, { left: `${limits.deep}%`, right: `${100 - limits.light}%` });
}

function savingText({ mode, report, saving, writing, unreachable }) {
  if (writing) return "Writing the report…";
  if (report) return unreachable ? `The report is in ${report}` : "";
  if (mode === "offline") return "";
  if (OVER.includes(mode)) return "Not saved, so there is no report";
  return saving ? "● Saving" : "Not saving";
}

function showStatus(status, about, classes = []) {
  const { row, mode, notes } = status;
  document.body.dataset.mode = mode;
  document.body.classList.toggle("in-trouble", ["stalled", "behind", "offline", "fault", "lost"].includes(mode));
  showDepth(status, about);
  showAlerts(status);
  setText("clock", clockText(status.time_s));
  setText("saving", savingText(status));
  $("report").hidden = !status.report || status.writing || status.unreachable;
  $("end").hidden = !about.columns || Boolean(about.duration_s) || mode === "offline" || OVER.includes(mode);
  setText("suppression", row?.suppression_ratio == null ? "–" : `${Math.floor(row.suppression_ratio)}%`);
  setText("quality", row?.quality ?? "–");
  setText("predicted", row?.predicted ?? WITHHELD[row?.withheld] ?? "–");
  $("predicted").classList.toggle("withheld", Boolean(row?.withheld));
  $("predicted").style.color = colorAt(classes.indexOf(row?.predicted)) ?? ""; // the key to its strip
  $("quality").classList.toggle("poor", Boolean(row) && row.quality !== "ok");
  $("mark").lastElementChild.disabled = mode === "offline" || OVER.includes(mode);
  $("notes").hidden = !notes.length;
  if ($("notes").textContent !== notes.join("")) $("notes").replaceChildren(...notes.map((note) => textElement("li", note)));
}

function showRefusal(text) {
  setText("refusal", text && `Not done: ${text}`);
  $("refusal").hidden = !text;
}
