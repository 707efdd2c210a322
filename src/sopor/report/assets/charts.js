// Draws every chart of a page, and fits them to paper for printing.
"use strict";

// Named one by one, so that no button which a later Plotly adds, such as its upload, can appear.
const BUTTONS = [["toImage"], ["zoom2d", "pan2d"], ["zoomIn2d", "zoomOut2d", "resetScale2d"]];
const PAPER = { width: 946, height: 1250 };

const storedIn = (element) => JSON.parse(element.querySelector("script[type='application/json']").textContent);

let started = (async () => {
  const charts = [...document.querySelectorAll(".chart")];
  const config = { responsive: true, displaylogo: false, showSendToCloud: false, modeBarButtons: BUTTONS };
  // A finger scrolls the page until a tool is chosen. Plotly then takes every tap for a double click.
  const byFinger = matchMedia("(pointer: coarse)").matches;
  config.doubleClick = !byFinger && "reset";
  for (const chart of charts) {
    const { data, layout } = storedIn(chart.parentElement);
    if (byFinger) layout.dragmode = false;
    await Plotly.newPlot(chart, data, layout, config);
  }
  addEventListener("beforeprint", () => {
    for (const chart of charts) {
      const fit = Math.min(1, PAPER.height / chart.offsetHeight);
      chart.parentElement.style.setProperty("--fit", fit);
      Plotly.relayout(chart, { width: PAPER.width / fit, height: chart.offsetHeight });
    }
  });
  addEventListener("afterprint", () => charts.forEach((chart) => Plotly.relayout(chart, { width: null, autosize: true })));
})();

// For the page's other scripts.
function startAfterCharts(start) {
  started = started.then(start);
}

addEventListener("load", () => started.then(() => (document.body.dataset.drawn = "yes")));
