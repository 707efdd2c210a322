// The case's chart: times as h:mm:ss, clicks, and marks laid over it without drawing it again.
"use strict";

const $ = (id) => document.getElementById(id);
const newElement = (tag, properties = {}) => Object.assign(document.createElement(tag), properties);

class Overview {
  constructor(about, { onClick, onZoom }) {
    Object.assign(this, { about, chart: $("overview").querySelector(".chart"), spans: [], ticks: "" });
    this.overlay = $("overview").appendChild(newElement("div", { id: "overlay" }));
    this.pointer = newElement("div", { className: "pointer", hidden: true });
    this.pointer.append(newElement("b"));
    this.chart.addEventListener("pointermove", (event) => this.point(this.timeAt(event)));
    this.chart.addEventListener("pointerleave", () => this.point(null));
    this.chart.addEventListener("click", (event) => {
      const time = event.target.closest("[class*=legend], .modebar") ? null : this.timeAt(event);
      if (time !== null) onClick(time, event.shiftKey);
    });
    this.chart.on("plotly_relayout", (change) => {
      if ("xaxis.range[0]" in change) onZoom(this.range);
      this.follow();
    });
    new ResizeObserver(() => this.follow()).observe(this.chart);
    this.follow();
  }

  get range() {
    return this.chart.layout.xaxis.range;
  }

  timeAt({ clientX, clientY }) {
    const { left, width, top, bottom } = this.overlay.getBoundingClientRect();
    const [share, [start, stop]] = [(clientX - left) / width, this.range];
    return share >= 0 && share <= 1 && clientY >= top && clientY <= bottom ? start + share * (stop - start) : null;
  }

  // After a zoom or a change of size.
  follow() {
    const { l, r, t, b } = this.chart.layout.margin;
    const box = { left: this.chart.offsetLeft + l, top: this.chart.offsetTop + t };
    [box.width, box.height] = [this.chart.offsetWidth - l - r, this.chart.offsetHeight - t - b];
    for (const [side, pixels] of Object.entries(box)) this.overlay.style[side] = `${pixels}px`;
    this.show(this.spans);
    const ticks = clockTicks(this.range, box.width, this.about.clock_steps_s);
    if (String(ticks) === this.ticks) return;
    this.ticks = String(ticks);
    const labels = { "xaxis.tickvals": ticks, "xaxis.ticktext": ticks.map(clockText), "xaxis.showticklabels": true };
    Plotly.relayout(this.chart, labels);
  }

  percent(seconds) {
    return `${(100 * seconds) / (this.range[1] - this.range[0])}%`;
  }

  point(time) {
    this.pointer.hidden = time === null;
    if (time === null) return;
    this.pointer.style.left = this.percent(time - this.range[0]);
    const label = this.pointer.firstChild;
    label.textContent = clockText(Math.round(time));
    label.style.right = time > (this.range[0] + this.range[1]) / 2 ? 0 : "";
  }

  // Each span has `from`, `to` and a `kind`, which is its class.
  show(spans) {
    this.spans = spans;
    const boxes = spans.map(({ from, to, kind }) => {
      const box = newElement("div", { className: kind });
      Object.assign(box.style, { left: this.percent(from - this.range[0]), width: this.percent(to - from) });
      return box;
    });
    this.overlay.replaceChildren(...boxes, this.pointer);
  }
}
