// The spectrogram and the trends on one scrolling time axis.
"use strict";

const LINE_COLORS = ["#5cb3ff", "#ffa94d", "#5fd6a4", "#ff7b72", "#c59bff", "#e8d45c", "#f58fc6", "#63d9e6"];
const colorAt = (k) => LINE_COLORS[k % LINE_COLORS.length];
const [QUIET, GRID, CARD] = ["#93a3b6", "#243244", "#131c28"];
const MOST_POINTS = 900;
const MOST_MARKS = 40;

// The rows to draw, in bins that keep their edges as the chart scrolls. A young case fills a shorter span.
class Span {
  constructor(count, longestS) {
    const steps = [120, 300, 600, 1200, 1800, 3600, 7200, 14400, 28800, 43200, 86400];
    this.length = Math.min(steps.find((step) => step >= count) ?? longestS, longestS);
    this.start = Math.max(count - this.length, 0);
    this.step = Math.ceil(this.length / MOST_POINTS);
    this.bins = [];
    for (let row = this.start - (this.start % this.step); row < count; row += this.step) this.bins.push(row);
    this.x = this.bins.map((row) => row + this.step);
    this.cells = { x0: this.bins[0] + this.step / 2, dx: this.step };
  }

  means(valueAt) {
    return this.bins.map((first) => {
      let [sum, count] = [0, 0];
      for (let row = first; row < first + this.step; row += Math.ceil(this.step / 16)) {
        const value = valueAt(row);
        if (Number.isFinite(value)) [sum, count] = [sum + value, count + 1];
      }
      return count ? sum / count : null;
    });
  }

  line(valueAt, color, width) {
    return { type: "scatter", mode: "lines", x: this.x, y: this.means(valueAt), line: { color, width } };
  }

  // An outline for each stretch with values, since Plotly's fill between lines runs across their gaps.
  area(lowAt, highAt, fillcolor) {
    const [low, high, x, y] = [this.means(lowAt), this.means(highAt), [], []];
    let run = [];
    for (let k = 0; k <= low.length; k++) {
      if (Number.isFinite(low[k]) && Number.isFinite(high[k])) run.push(k);
      else if (run.length) {
        const back = [...run].reverse();
        x.push(...[...run, ...back].map((each) => this.x[each]), null);
        y.push(...run.map((each) => high[each]), ...back.map((each) => low[each]), null);
        run = [];
      }
    }
    return { type: "scatter", mode: "lines", x, y, line: { width: 0 }, fill: "toself", fillcolor };
  }
}

function spectrogramRow(history, span, rem) {
  const { freqs, colors, db } = history.about;
  const z = freqs.map((_, k) => span.means((row) => history.decibels(history.spectra.at(row, k) || NaN)));
  const colorscale = colors.spectrogram.map((color, k, all) => [k / (all.length - 1), color]);
  const colorbar = { x: 1, xpad: 0.5 * rem, ypad: 0, thickness: 0.6 * rem, outlinewidth: 0, dtick: 10, ticksuffix: " dB" };
  const [zmin, zmax] = db.range;
  const [edge, index] = [history.column("spectral_edge"), history.column("index")];
  const edgeMedian = (row) => {
    const recent = Float32Array.from({ length: 15 }, (_, back) => edge(row - back)).filter(Number.isFinite).sort();
    return Number.isFinite(index(row)) ? recent[recent.length >> 1] : NaN;
  };
  return {
    title: "Spectrogram and edge (Hz)",
    share: 10,
    axis: { range: [0.25, freqs.at(-1)], dtick: 10, showgrid: false },
    traces: [
      { type: "heatmap", ...span.cells, y: freqs, z, zmin, zmax, colorscale, colorbar, zsmooth: "fast" },
      span.line(edgeMedian, "white", 0.08 * rem),
    ],
  };
}

function indexRow(history, span, rem, limits) {
  const [index, age] = [history.column("index"), history.column("index_age_s")];
  const interval = span.area(history.column("index_low"), history.column("index_high"), "rgba(92, 179, 255, 0.25)");
  const band = { type: "rect", xref: "paper", x0: 0, x1: 1, y0: limits.deep, y1: limits.light };
  return {
    title: "Depth index",
    key: interval.x.length ? "with its 90% interval" : "",
    share: 9,
    axis: { range: [0, 102], dtick: 20 },
    band: { ...band, layer: "below", fillcolor: "rgba(63, 168, 118, 0.22)", line: { width: 0 } },
    traces: [
      interval,
      span.line(index, "#66768a", 0.14 * rem),
      span.line((row) => (age(row) > 0 ? NaN : index(row)), LINE_COLORS[0], 0.22 * rem),
    ],
  };
}

function stripRow(title, history, span, name, colorOf) {
  const [labels, code] = [history.labels[name] ?? [], history.column(name)];
  // A short artifact must not vanish from a wide bin.
  const shown = (first) => {
    for (let row = first; name === "quality" && row < first + span.step; row++) {
      if (Number.isFinite(code(row)) && labels[code(row)] !== "ok") return code(row);
    }
    return Number.isFinite(code(first)) ? code(first) : null;
  };
  const colors = labels.length ? labels.map(colorOf) : [CARD];
  const colorscale = colors.flatMap((color, k) => [[k / colors.length, color], [(k + 1) / colors.length, color]]);
  const scale = { zmin: -0.5, zmax: colors.length - 0.5, colorscale, showscale: false };
  return {
    side: title,
    share: 0,
    axis: { visible: false, range: [-0.5, 0.5] },
    traces: [{ type: "heatmap", ...span.cells, z: [span.bins.map(shown)], ...scale }],
  };
}

// Within ± 2 SD, where the measure gives it.
function measureTraces(history, span, name, color, rem) {
  const [value, sd] = [history.column(name), history.column(`${name}_sd`)];
  // Angles are never averaged, so each bin has its first.
  if (name.endsWith("_deg")) return [span.line((row) => value(row - (row % span.step)), color, 0.1 * rem)];
  const spread = span.area((row) => value(row) - 2 * sd(row), (row) => value(row) + 2 * sd(row), color);
  return [{ ...spread, opacity: 0.25 }, span.line(value, color, 0.1 * rem)];
}

function chartRows(history, span, rem, limits) {
  const { colors, columns, panels } = history.about;
  const qualityColors = { ...colors.quality, ok: "#24483a", flat: "#e6eaef" };
  const ratio = history.column("suppression_ratio");
  const predicted = () => stripRow("Predicted", history, span, "predicted", (_, k) => colorAt(k));
  const key = (names) => names.map((name, k) => `<span style="color:${colorAt(k)}">${name}</span>`).join("  ");
  return [
    spectrogramRow(history, span, rem),
    indexRow(history, span, rem, limits),
    stripRow("State", history, span, "state", (state) => colors.state[state]),
    stripRow("Quality", history, span, "quality", (quality) => qualityColors[quality] ?? QUIET),
    ...(columns.includes("predicted") ? [predicted()] : []),
    {
      title: "Suppression (%)",
      hasTimeAxis: true, // above the measures, which may scroll out of sight
      share: 3.5,
      axis: { range: [0, 102], dtick: 50 },
      traces: [
        span.area(() => 0, ratio, "rgba(197, 155, 255, 0.25)"),
        span.line(ratio, LINE_COLORS[4], 0.14 * rem),
      ],
    },
    ...panels.map(({ title, legend, columns: names }) => ({
      title,
      key: names.length > 1 ? key(legend) : "",
      share: 3.5,
      axis: { nticks: 3 },
      traces: names.flatMap((name, k) => measureTraces(history, span, name, colorAt(k), rem)),
    })),
  ];
}

function addEventMarks(layout, events, span, [bottom, top], rem) {
  const shown = events.filter(({ onset_s: at }) => at >= span.start && at <= span.start + span.length);
  shown.slice(-MOST_MARKS).forEach((event, k) => {
    const x = event.onset_s;
    const line = { color: "rgba(255, 194, 71, 0.75)", width: 1, dash: "dot" };
    layout.shapes.push({ type: "line", x0: x, x1: x, yref: "paper", y0: bottom, y1: top, line });
    layout.annotations.push({
      text: event.chart,
      showarrow: false,
      font: { color: "#ffc247", size: 0.9 * rem },
      ...{ x, xanchor: event.onset_s > span.start + 0.88 * span.length ? "right" : "left" },
      ...{ y: bottom, yref: "paper", yanchor: "bottom", yshift: (k % 2) * 1.1 * rem },
    });
  });
}

function drawTrends(element, history, { longestS, limits, events, rem }) {
  const span = new Span(history.values.count, longestS);
  const rows = chartRows(history, span, rem, limits);
  const margin = { l: 3.6 * rem, r: 5 * rem, t: 0.3 * rem, b: 0.6 * rem, autoexpand: false };
  const above = (row) => (row.title ? 1.75 : 0.3) * rem;
  const [strip, timeAxis] = [0.8 * rem, 1.3 * rem];
  const fixed = rows.reduce((sum, row) => sum + above(row) + (row.share ? 0 : strip), timeAxis);
  const shares = rows.reduce((sum, row) => sum + row.share, 0);
  // With many measures, the chart scrolls rather than shrinks.
  const room = element.parentElement.clientHeight - margin.t - margin.b - 1;
  const perShare = Math.max((room - fixed) / shares, 0.65 * rem);
  const total = fixed + shares * perShare;
  const axis = { gridcolor: GRID, zeroline: false, fixedrange: true };
  const [width, range] = [element.parentElement.clientWidth, [span.start, span.start + span.length]];
  const ticks = clockTicks(range, (14 * (width - margin.l - margin.r)) / rem, history.about.clock_steps_s);
  const layout = {
    width,
    height: total + margin.t + margin.b,
    margin,
    font: { family: getComputedStyle(element).fontFamily, size: 0.85 * rem, color: QUIET },
    paper_bgcolor: "rgba(0, 0, 0, 0)",
    plot_bgcolor: "#0e1620",
    showlegend: false,
    xaxis: {
      ...axis,
      range,
      tickvals: ticks,
      ticktext: ticks.map(clockText),
      anchor: `y${rows.findIndex((row) => row.hasTimeAxis) + 1}`,
    },
    shapes: [],
    annotations: [],
  };
  const data = [];
  let bottom = 1;
  rows.forEach((row, k) => {
    const suffix = k ? k + 1 : "";
    const top = bottom - above(row) / total;
    bottom = Math.max(top - (row.share * perShare || strip) / total, 0);
    layout[`yaxis${suffix}`] = { ...axis, ...row.axis, domain: [bottom, top] };
    for (const trace of row.traces) {
      if (trace.colorbar) Object.assign(trace.colorbar, { y: bottom, yanchor: "bottom", len: top - bottom });
      data.push({ ...trace, yaxis: `y${suffix}` });
    }
    if (row.band) layout.shapes.push({ ...row.band, yref: `y${suffix}` });
    const place = row.title
      ? { text: `<b>${row.title}</b>   ${row.key ?? ""}`, x: 0, y: top, yanchor: "bottom", font: { size: 0.95 * rem } }
      : { text: row.side, x: 1, y: (top + bottom) / 2, yanchor: "middle", xshift: 0.3 * rem };
    layout.annotations.push({ ...place, xref: "paper", yref: "paper", xanchor: "left", showarrow: false });
    if (row.hasTimeAxis) bottom -= timeAxis / total;
  });
  addEventMarks(layout, events, span, layout.yaxis2.domain, rem);
  return Plotly.react(element, data, layout, { staticPlot: true });
}
