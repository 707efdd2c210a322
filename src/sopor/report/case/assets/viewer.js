// Ties the chart, the raw EEG and the marks together: clicks, keys and the chosen stretch.
"use strict";

class Viewer {
  constructor(about) {
    Object.assign(this, { about, signal: null, start: 0 });
    const shade = (from, length, label, color) => ({ from, to: from + length, label, color: color ?? "#5d6b7a" });
    this.shaded = [
      ...about.unusable.map(([from, length, cause]) => shade(from, length, cause, about.colors[cause])),
      ...about.suppression.map(([from, length]) => shade(from, length, "suppression", about.colors.suppression)),
    ].sort((a, b) => a.from - b.from);
    this.events = about.events.map((event) => shade(event.onset_s, 0, event.label.slice(0, 40)));
    this.marks = new Marks(about, { onChange: () => this.draw(), onVisit: (time) => this.visit(time) });
    this.overview = new Overview(about, {
      onClick: (time, extend) => this.click(Math.round(time), extend),
      onZoom: ([from, to]) => this.choose(Math.round(from), Math.round(to)),
    });
    $("marking").oninput = () => this.draw();
    $("exclude").onclick = () => this.mark("exclude");
    $("marking").onsubmit = (event) => {
      event.preventDefault();
      this.mark("event");
    };
    document.onkeydown = (event) => this.press(event);
    this.draw();
  }

  async openSignal() {
    try {
      this.signal = await Signal.open(this.about.signal);
    } catch (error) {
      $("eeg").previousElementSibling.remove();
      return $("eeg").replaceWith(newElement("p", { textContent: error.message, role: "alert" }));
    }
    $("range").value = this.fittingRange();
    $("back").onclick = () => this.go(this.start - this.seconds);
    $("forward").onclick = () => this.go(this.start + this.seconds);
    $("next").onclick = () => this.goToShaded(1);
    $("undock").onclick = () => $("viewer").classList.remove("docked");
    $("at").onchange = () => this.go(clockSeconds($("at").value));
    $("filter").onchange = $("range").onchange = $("seconds").onchange = ({ target }) => {
      if (target.tagName === "SELECT" && !target.matches(":focus-visible")) target.blur();
      this.go(this.start);
    };
    $("eeg").onpointerdown = (event) => this.drag(event);
    new ResizeObserver(() => this.draw()).observe($("eeg"));
    this.go(0);
  }

  get seconds() {
    return Number($("seconds").value);
  }

  // The least scale that holds most pages of this case.
  fittingRange() {
    const peaks = Array.from({ length: 40 }, (_, k) => {
      const page = { start: (k * this.about.duration_s) / 40, seconds: 10 };
      return quantile(pageSamples(this.signal, 0, page).values.map(Math.abs), 0.995);
    });
    const ranges = [...$("range").options].map((option) => Number(option.value));
    return ranges.find((range) => range >= (quantile(peaks, 0.7) ?? 50)) ?? ranges.at(-1);
  }

  draw() {
    const spans = [...this.marks.all];
    if (this.signal) {
      const page = { start: this.start, seconds: this.seconds, range: Number($("range").value), filtered: $("filter").checked };
      const chosen = { ...typedMark("", $("from"), $("to"), $("label")), label: "", color: "#1558b0" };
      const marks = spans.flatMap((mark) =>
        mark.kind === "exclude"
          ? { ...mark, label: "to exclude", color: this.about.colors.excluded }
          : { ...mark, to: mark.from, color: "#1b2733" },
      );
      const shades = [...this.shaded, ...this.events, ...marks].sort((a, b) => a.from - b.from);
      drawEeg($("eeg"), this.signal, page, [...shades, chosen], this.about.clock_steps_s);
      if ($("viewer").matches(".visited")) spans.push({ kind: "window", from: this.start, to: this.start + this.seconds });
    }
    this.overview.show(spans);
  }

  go(start) {
    if (!Number.isNaN(start)) this.start = Math.max(Math.min(start, this.about.duration_s - this.seconds), 0);
    if (this.start) $("viewer").classList.add("visited");
    $("at").value = clockText(this.start);
    this.draw();
  }

  // Shows the page that has this time in its middle.
  visit(time) {
    if (!this.signal) return;
    $("viewer").classList.add("docked", "visited");
    this.go(Math.round(time - this.seconds / 2));
  }

  goToShaded(direction) {
    const beyond = ({ from }) => (direction > 0 ? from >= this.start + this.seconds : from < this.start);
    const found = direction > 0 ? this.shaded.find(beyond) : this.shaded.findLast(beyond);
    if (found) this.visit(found.from);
  }

  click(time, extend) {
    const from = clockSeconds($("from").value);
    if (extend && !Number.isNaN(from)) this.choose(from, time);
    else this.choose(time, time);
    document.activeElement.blur(); // so that the keys turn pages
    this.visit(time);
  }

  choose(one, other) {
    const [from, to] = [one, other].map((time) => Math.min(Math.max(time, 0), this.about.duration_s)).sort((a, b) => a - b);
    [$("from").value, $("to").value] = [clockText(from), clockText(to) === clockText(from) ? "" : clockText(to)];
    $("trouble").textContent = "";
    this.draw();
  }

  drag(event) {
    const canvas = $("eeg");
    const width = canvas.clientWidth - EEG_MARGIN.left - EEG_MARGIN.right;
    const timeAt = ({ offsetX }) => this.start + ((offsetX - EEG_MARGIN.left) / width) * this.seconds;
    const earlier = clockSeconds($("from").value);
    const anchor = event.shiftKey && !Number.isNaN(earlier) ? earlier : timeAt(event);
    canvas.setPointerCapture(event.pointerId);
    canvas.onpointermove = (moved) => this.choose(anchor, timeAt(moved));
    canvas.onlostpointercapture = () => (canvas.onpointermove = null);
    this.choose(anchor, timeAt(event));
  }

  mark(kind) {
    const objection = this.marks.add(typedMark(kind, $("from"), $("to"), $("label")));
    $("trouble").textContent = objection;
    if (objection) return;
    $("marking").reset();
    document.activeElement.blur();
    this.draw();
  }

  press(event) {
    const typing = event.target.matches("input:not([type=checkbox]), select");
    if (!this.signal || typing || event.ctrlKey || event.metaKey || event.altKey) return;
    const stride = event.shiftKey ? 1 : this.seconds;
    const scale = (by) => {
      $("range").selectedIndex = Math.min(Math.max($("range").selectedIndex + by, 0), $("range").length - 1);
      this.draw();
    };
    const action = {
      ArrowLeft: () => this.go(this.start - stride),
      ArrowRight: () => this.go(this.start + stride),
      n: () => this.goToShaded(1),
      p: () => this.goToShaded(-1),
      x: () => this.mark("exclude"),
      "+": () => scale(-1),
      "=": () => scale(-1),
      "-": () => scale(1),
      Escape: () => $("undock").click(),
    }[event.key];
    if (!action) return;
    event.preventDefault();
    action();
  }
}

let viewer;
startAfterCharts(async () => {
  viewer = new Viewer(storedIn($("viewer")));
  if (viewer.about.signal) await viewer.openSignal();
});
