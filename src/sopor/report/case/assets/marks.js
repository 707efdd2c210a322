// The reader's marks: stretches to exclude and phases, their list, and the files that hold them.
"use strict";

const MARK_KINDS = {
  exclude: { title: "Exclude", file: "exclude.csv" },
  event: { title: "Phase", file: "events.csv" },
};

const asMark = (kind) => ({ onset_s: from, duration_s, label }) => ({ kind, from, to: from + duration_s, label });

// Quoted, and with an apostrophe before what a spreadsheet would run as a formula.
function csvCell(text) {
  const isFormula = /^\s*[=+\-@]/.test(text) && !Number.isFinite(Number(text));
  return `"${isFormula ? "'" : ""}${text.replaceAll('"', '""')}"`;
}

class Marks {
  // What was excluded already stays in the list, so that the saved file can replace the old one.
  constructor(about, { onChange, onVisit }) {
    Object.assign(this, { about, onChange, onVisit, unsaved: new Set() });
    this.all = about.exclusions.map(asMark("exclude")).map((mark) => ({ ...mark, label: mark.label.slice(4) }));
    for (const mark of this.all) [mark.from, mark.to] = [Math.max(mark.from, 0), Math.min(mark.to, about.duration_s)];
    this.all = this.all.filter((mark) => mark.to > mark.from);
    for (const kind of Object.keys(MARK_KINDS)) $(`save-${kind}`).onclick = () => this.save(kind);
    $("copy-phases").onclick = () => {
      $("copy-phases").hidden = true;
      this.all.push(...about.phases.map(asMark("event")));
      this.changed("event");
    };
    addEventListener("beforeunload", (event) => this.unsaved.size && event.preventDefault());
    this.list();
  }

  // Why a mark can't be kept, or "".
  objection({ kind, from, to, label }) {
    if (Number.isNaN(from + to)) return "Choose a stretch first, or type its times as h:mm:ss.";
    if (from >= this.about.duration_s || to > this.about.duration_s + 1) {
      return `The recording ends at ${clockText(this.about.duration_s)}.`;
    }
    if (to < from || (to === from && kind === "exclude")) return "The end must come after the start.";
    if (kind === "event" && label.toLowerCase() === "whole") return "That name is kept for the whole case.";
    return label ? "" : "Give it a name.";
  }

  add(mark) {
    const objection = this.objection(mark);
    if (!objection) {
      this.all.push(mark);
      this.changed(mark.kind);
    }
    return objection;
  }

  changed(kind, { relist = true } = {}) {
    if (this.all.some((mark) => mark.kind === kind)) this.unsaved.add(kind);
    else this.unsaved.delete(kind);
    if (relist) this.list();
    this.onChange();
  }

  list() {
    this.all.sort((a, b) => a.from - b.from);
    $("mark-list").replaceChildren(...this.all.map((mark) => this.row(mark)));
    for (const kind of Object.keys(MARK_KINDS)) $(`save-${kind}`).disabled = !this.all.some((mark) => mark.kind === kind);
  }

  row(mark) {
    const field = (ariaLabel, className, value) => newElement("input", { ariaLabel, className, value });
    const from = field("From", "time", clockText(mark.from));
    const to = field("To", "time", mark.to > mark.from ? clockText(mark.to) : "");
    const label = field("Name", "", mark.label);
    const visit = newElement("button", { textContent: "Show", onclick: () => this.onVisit(mark.from) });
    const remove = newElement("button", { textContent: "Remove" });
    remove.onclick = () => {
      this.all.splice(this.all.indexOf(mark), 1);
      this.changed(mark.kind);
    };
    const row = newElement("div", { className: "controls" });
    row.append(newElement("strong", { textContent: MARK_KINDS[mark.kind].title }), from, "to", to, label, visit, remove);
    row.onchange = () => {
      const typed = typedMark(mark.kind, from, to, label);
      from.setCustomValidity(this.objection(typed));
      if (!from.validity.valid) return;
      Object.assign(mark, typed);
      this.changed(mark.kind, { relist: false });
    };
    return row;
  }

  save(kind) {
    const wrong = $("mark-list").querySelector(":invalid");
    if (wrong) return wrong.reportValidity();
    const number = (seconds) => Number(seconds.toFixed(3));
    const marks = this.all.filter((mark) => mark.kind === kind).sort((a, b) => a.from - b.from);
    const lines = marks.map(({ from, to, label }) => `${number(from)},${number(to - from)},${csvCell(label)}\r\n`);
    const file = new Blob(["onset_s,duration_s,label\r\n", ...lines], { type: "text/csv" });
    newElement("a", { href: URL.createObjectURL(file), download: MARK_KINDS[kind].file }).click();
    this.unsaved.delete(kind);
  }
}

// From three fields. Without an end, it is a point.
function typedMark(kind, from, to, label) {
  const name = label.value.trim() || (kind === "exclude" ? "artifact" : "");
  return { kind, from: clockSeconds(from.value), to: clockSeconds(to.value.trim() || from.value), label: name };
}
