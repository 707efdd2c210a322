// Times as h:mm:ss, for the report and the live page.
"use strict";

function clockText(seconds) {
  if (seconds < 0) return `−${clockText(-seconds)}`;
  const tenths = Math.round(10 * seconds);
  const two = (number) => String(Math.floor(number) % 60).padStart(2, "0");
  return `${Math.floor(tenths / 36000)}:${two(tenths / 600)}:${two(tenths / 10)}${tenths % 10 ? `.${tenths % 10}` : ""}`;
}

// From h:mm:ss, m:ss or seconds; NaN for anything else.
function clockSeconds(text) {
  if (!/^\d+(:[0-5]?\d){0,2}([.,]\d+)?$/.test(text.trim())) return NaN;
  return text.replace(",", ".").split(":").reduce((sum, part) => 60 * sum + Number(part), 0);
}

// Round times within a range, as many as fit a width in pixels.
function clockTicks([start, stop], width, steps) {
  const least = ((stop - start) * 85) / width;
  const step = steps.find((each) => each >= least) ?? 86400 * Math.ceil(least / 86400);
  const first = Math.ceil(Math.max(start, 0) / step);
  return Array.from({ length: Math.floor(stop / step) - first + 1 }, (_, k) => (first + k) * step);
}
