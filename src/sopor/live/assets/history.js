// The page's copy of the case so far, in memory of a fixed size.
"use strict";

function unpacked(text, Type) {
  const letters = atob(text);
  const bytes = new Uint8Array(letters.length);
  for (let i = 0; i < letters.length; i++) bytes[i] = letters.charCodeAt(i);
  return new Type(bytes.buffer);
}

// The latest rows of a series, addressed by their number since its start.
class Ring {
  constructor(Type, capacity, width, empty) {
    Object.assign(this, { Type, capacity, width, empty, first: 0, count: 0 });
    this.cells = new Type(capacity * width);
  }

  put(first, text) {
    const cells = unpacked(text, this.Type);
    const start = (first % this.capacity) * this.width;
    this.cells.set(cells.subarray(0, this.cells.length - start), start);
    this.cells.set(cells.subarray(this.cells.length - start));
    if (first > this.count) this.first = first;
    this.count = first + cells.length / this.width;
    this.first = Math.max(this.first, this.count - this.capacity);
  }

  at(row, column = 0) {
    if (row < this.first || row >= this.count) return this.empty;
    return this.cells[(row % this.capacity) * this.width + column];
  }
}

class CaseHistory {
  constructor(about) {
    this.about = about;
    this.values = new Ring(Float32Array, about.kept_s, about.columns.length, NaN);
    this.spectra = new Ring(Uint8Array, about.kept_s, about.freqs.length, 0);
    this.eeg = new Ring(Float32Array, Math.ceil(about.eeg.duration_s * about.eeg.rate), 1, NaN);
    this.labels = {};
  }

  add({ rows, eeg }) {
    if (eeg) this.eeg.put(eeg.first, eeg.values);
    if (!rows) return;
    this.values.put(rows.first, rows.values);
    this.spectra.put(rows.first, rows.spectra);
    this.labels = rows.labels;
  }

  // A function from a row's number to its value in this column.
  column(name) {
    const position = this.about.columns.indexOf(name);
    return (row) => (position < 0 ? NaN : this.values.at(row, position));
  }

  decibels(level) {
    return this.about.db.floor + level * this.about.db.step;
  }
}
