// The two charts, drawn by uPlot.

import { figure } from "./dom.js";

const dark = matchMedia("(prefers-color-scheme: dark)");
const colour = (name) => () => getComputedStyle(document.body).getPropertyValue(`--${name}`);
const WHOLE = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9].flatMap((power) => [1, 2, 5].map((n) => n * 10 ** power));
const legendValue = (_, value) => figure(value);

function axis(options) {
  const line = { stroke: colour("line"), width: 1 };
  return { stroke: colour("quiet"), grid: line, ticks: line, ...options };
}

// A shape of its own, so that a switch is not told by colour alone. One a pixel is enough.
function triangles(chart, series, first, last) {
  const fill = new Path2D();
  const size = 5 * devicePixelRatio;
  let previous = -Infinity;
  for (let index = first; index <= last; index++) {
    const value = chart.data[series][index];
    const x = chart.valToPos(chart.data[0][index], "x", true);
    if (value === null || x - previous < 1) continue;
    const y = chart.valToPos(value, "y", true);
    fill.moveTo(x, y - size);
    fill.lineTo(x + size, y + size);
    fill.lineTo(x - size, y + size);
    previous = x;
  }
  return { fill };
}

class Chart {
  constructor(holder, options) {
    const size = () => ({ width: holder.clientWidth, height: 210 });
    const x = { time: false, range: (_, low, high) => [low - 0.6, high + 0.6] };
    const settings = { ...size(), ...options, scales: { x, ...options.scales } };
    // New data comes every second, and would undo a zoom.
    this.plot = new uPlot({ ...settings, cursor: { drag: { x: false } } }, [], holder);
    this.observer = new ResizeObserver(() => this.plot.setSize(size()));
    this.observer.observe(holder);
    this.redraw = () => this.plot.redraw();
    dark.addEventListener("change", this.redraw);
  }

  show(entries, ...readers) {
    const seen = JSON.stringify([entries.length, entries.slice(-2)]);
    if (seen !== this.seen) this.plot.setData(readers.map((read) => entries.map(read)));
    this.seen = seen;
  }

  close() {
    this.observer.disconnect();
    dark.removeEventListener("change", this.redraw);
    this.plot.destroy();
  }
}

export function fitnessChart(holder) {
  const line = (label, name, more) => ({ label, stroke: colour(name), value: legendValue, ...more });
  return new Chart(holder, {
    axes: [axis({ incrs: WHOLE }), axis({ size: 60, values: (_, ticks) => ticks.map((n) => figure(n, 6)) })],
    series: [
      { label: "Environment" },
      line("Fitness", "accent", { width: 2, spanGaps: true }),
      line("Threshold (dashed)", "text", { dash: [8, 6], points: { show: (chart) => chart.data[0].length < 2 }, paths: uPlot.paths.stepped({ align: 1 }) }),
      line("▲ Switch from", "warn", { fill: colour("warn"), points: { show: false }, paths: triangles }),
    ],
  });
}

export function lifetimeChart(holder) {
  const bars = uPlot.paths.bars({ size: [0.7, 40] });
  return new Chart(holder, {
    scales: { y: { range: (_, low, high) => [0, Math.max(high, 1)] } },
    axes: [axis({ incrs: WHOLE }), axis({ incrs: WHOLE })],
    series: [
      { label: "Deployment" },
      { label: "Survived", fill: colour("accent"), stroke: colour("accent"), paths: bars, points: { show: false } },
    ],
  });
}
