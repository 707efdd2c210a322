// Unpacks the raw signal; signal.py states the layout.
"use strict";

const GAP = -128;

class Signal {
  constructor(about, buffer) {
    Object.assign(this, about, { bytes: new DataView(buffer), blockBytes: 8 + about.block });
    this.count = (buffer.byteLength / this.blockBytes / about.channels.length) * about.block;
  }

  static async open({ data, ...about }) {
    const letters = atob(data ?? (await Signal.beside(about)));
    const bytes = new Uint8Array(letters.length);
    for (let i = 0; i < letters.length; i++) bytes[i] = letters.charCodeAt(i);
    const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
    return new Signal(about, await new Response(stream).arrayBuffer());
  }

  static async beside({ file, check }) {
    await new Promise((done) => {
      // The live server wants its token here too.
      document.head.append(newElement("script", { src: file + location.search, onload: done, onerror: done }));
    });
    if (window.signalBeside?.check === check) return window.signalBeside.data;
    throw new Error(`The raw EEG of this long case is in its own ${file}. Put that file beside this report.`);
  }

  // Microvolts from sample `start` up to `stop`, NaN in gaps and outside the recording.
  read(channel, start, stop) {
    const values = new Float64Array(stop - start).fill(NaN);
    const last = Math.min(stop, this.count);
    for (let block = Math.floor(Math.max(start, 0) / this.block); block * this.block < last; block++) {
      const at = (block * this.channels.length + channel) * this.blockBytes;
      const [first, step] = [this.bytes.getFloat32(at, true), this.bytes.getFloat32(at + 4, true)];
      for (let k = 0, steps = 0; k < this.block; k++) {
        const change = this.bytes.getInt8(at + 8 + k);
        // A typed array ignores what falls outside it.
        if (change !== GAP) values[block * this.block + k - start] = first + step * (steps += change);
      }
    }
    return values;
  }
}

// A Butterworth section, forward and then backward so that no wave moves. It starts anew after a gap.
function filterInPlace(values, sfreq, hertz, isHighPass) {
  const k = Math.tan((Math.PI * Math.min(hertz, 0.45 * sfreq)) / sfreq);
  const norm = 1 / (1 + Math.SQRT2 * k + k * k);
  const [a1, a2] = [2 * (k * k - 1) * norm, (1 - Math.SQRT2 * k + k * k) * norm];
  const [b0, b1] = isHighPass ? [norm, -2 * norm] : [k * k * norm, 2 * k * k * norm];
  for (let pass = 0; pass < 2; pass++) {
    let [x1, x2, y1, y2] = [NaN, NaN, NaN, NaN];
    values.forEach((x, i) => {
      if (Number.isNaN(x1)) [x1, x2, y1, y2] = isHighPass ? [x, x, 0, 0] : [x, x, x, x];
      values[i] = b0 * (x + x2) + b1 * x1 - a1 * y1 - a2 * y2;
      [x1, x2, y1, y2] = [x, x1, values[i], y1];
    });
    values.reverse();
  }
}

function quantile(values, share) {
  const present = Float64Array.from(values).filter(Number.isFinite).sort();
  return present[Math.floor(share * (present.length - 1))];
}
