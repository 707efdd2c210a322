// Pausing a replay and moving through it.
"use strict";

let isDragged = false;

function showReplay(status, { duration_s: duration }) {
  $("replay").hidden = !duration;
  if (!duration) return;
  for (const control of $("replay").querySelectorAll("button, input")) control.disabled = status.unreachable;
  setText("pause", status.mode === "ended" ? "Again" : status.paused ? "Play" : "Pause");
  $("seek").max = Math.floor(duration);
  if (!isDragged && status.mode !== "seeking") $("seek").value = status.time_s;
  showPosition();
}

function showPosition() {
  setText("position", `${clockText(Number($("seek").value))} of ${clockText(Number($("seek").max))}`);
}

function seekBy(seconds) {
  $("seek").value = Number($("seek").value) + seconds;
  // The slider's last whole second stands for the very end.
  send({ seek_s: $("seek").value === $("seek").max ? live.about.duration_s : Number($("seek").value) });
}

$("pause").onclick = () => send(live.status.mode === "ended" ? { pause: false, seek_s: 0 } : { pause: !live.status.paused });
$("seek").oninput = () => {
  isDragged = true;
  showPosition();
};
$("seek").onchange = () => seekBy(0);
for (const end of ["change", "pointerup", "pointercancel"]) $("seek").addEventListener(end, () => setTimeout(() => (isDragged = false)));
for (const button of $("replay").querySelectorAll("[data-by]")) button.onclick = () => seekBy(Number(button.dataset.by));
document.onkeydown = (event) => {
  if ($("replay").hidden || event.target.matches("input, select") || event.altKey || event.metaKey) return;
  const by = { ArrowLeft: -60, ArrowRight: 60 }[event.key];
  if (by) seekBy(by);
  else if (event.key === " " && !event.target.matches("button")) $("pause").click();
  else return;
  event.preventDefault();
};
