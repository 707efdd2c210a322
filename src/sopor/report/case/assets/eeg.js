// One page of raw EEG on a canvas, with its shaded stretches.
"use strict";

const EEG_MARGIN = { left: 44, right: 8, top: 20, bottom: 22 };
const FILTER_HZ = [0.5, 30];
const FILTER_MARGIN_S = 4;

function pageSamples(signal, channel, { start, seconds, filtered }) {
  const margin = Math.ceil(FILTER_MARGIN_S * signal.sfreq);
  const [first, last] = [Math.floor(start * signal.sfreq), Math.ceil((start + seconds) * signal.sfreq) + 1];
  const padded = signal.read(channel, first - margin, last + margin);
  if (filtered) FILTER_HZ.forEach((hertz, k) => filterInPlace(padded, signal.sfreq, hertz, k === 0));
  const values = padded.subarray(margin, -margin);
  // Amplifiers that are coupled for DC have offsets far beyond the scale.
  const offset = quantile(values, 0.5);
  return { first, values: values.map((value) => value - offset) };
}

// `shades` have `from`, `to`, `label` and `color`; one without a length is a line.
function drawEeg(canvas, signal, page, shades, clockSteps) {
  const [width, height] = [canvas.clientWidth, canvas.clientHeight];
  const density = Math.max(devicePixelRatio, 2); // also for paper
  [canvas.width, canvas.height] = [width * density, height * density];
  const pen = canvas.getContext("2d");
  pen.scale(density, density);
  const { left, top } = EEG_MARGIN;
  const [right, bottom] = [width - EEG_MARGIN.right, height - EEG_MARGIN.bottom];
  const stop = page.start + page.seconds;
  const x = (time) => left + ((time - page.start) / page.seconds) * (right - left);
  const lane = (bottom - top) / signal.channels.length;
  const y = (channel, uv) => top + lane * (channel + 0.5 - uv / page.range / 2);
  const write = (text, atX, atY, textAlign, fillStyle = "#5d6b7a") =>
    Object.assign(pen, { textAlign, fillStyle }).fillText(text, atX, atY);
  Object.assign(pen, { font: `12px ${getComputedStyle(canvas).fontFamily}`, textBaseline: "middle", lineJoin: "round" });

  pen.fillStyle = "#e6eaef";
  for (let second = Math.ceil(page.start); second <= stop; second++) pen.fillRect(x(second), top, 1, bottom - top);
  for (const time of clockTicks([page.start, stop], right - left, clockSteps)) {
    write(clockText(time), Math.min(x(time), width - 24), bottom + 12, "center");
  }
  signal.channels.forEach((_, channel) => {
    const reach = signal.channels.length > 1 ? page.range / 2 : page.range;
    for (const uv of [-reach, 0, reach]) {
      write(String(uv).replace("-", "−"), left - 5, y(channel, uv), "right");
      Object.assign(pen, { fillStyle: "#e6eaef" }).fillRect(left, y(channel, uv), right - left, 1);
    }
  });

  let freeFrom = 0;
  for (const { from, to, label, color } of shades.filter((each) => each.to >= page.start && each.from < stop)) {
    const [begins, ends] = [x(Math.max(from, page.start)), x(Math.min(to, stop))];
    if (to > from && ends === begins) continue;
    Object.assign(pen, { fillStyle: color, globalAlpha: to > from ? 0.2 : 1 });
    pen.fillRect(begins, top, ends - begins || 1, bottom - top);
    pen.globalAlpha = 1;
    pen.fillRect(begins, top - 2, ends - begins, 2);
    const labelAt = Math.max(begins, freeFrom);
    if (label && labelAt <= ends) {
      write(label, labelAt, top - 10, "left", "#1b2733");
      freeFrom = labelAt + pen.measureText(label).width + 8;
    }
  }

  pen.rect(left, top - 2, right - left, bottom - top + 4);
  pen.clip();
  signal.channels.forEach((name, channel) => {
    const { first, values } = pageSamples(signal, channel, page);
    pen.beginPath();
    values.forEach((uv, k) => {
      pen[Number.isFinite(values[k - 1]) ? "lineTo" : "moveTo"](x((first + k) / signal.sfreq), y(channel, uv));
    });
    Object.assign(pen, { strokeStyle: "#1b2733", lineWidth: 0.9 }).stroke();
    const label = [`${name} (µV)`, left + 4, top + lane * channel + 9];
    Object.assign(pen, { strokeStyle: "white", lineWidth: 4, textAlign: "left" }).strokeText(...label);
    write(...label, "left", "#1558b0");
  });
}
