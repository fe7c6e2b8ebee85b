// Charts of a history, drawn by uPlot.

import { amount, figure } from "./figures.js";
import { clock, clockParts } from "./times.js";

const dark = matchMedia("(prefers-color-scheme: dark)");
const colour = (name) => () => getComputedStyle(document.body).getPropertyValue(`--${name}`);
const WHOLE = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9].flatMap((power) => [1, 2, 5].map((n) => n * 10 ** power));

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

// A limit spans the whole of its environment, so that even a lone one is a line and not a point.
function levels(chart, series, first, last) {
  const stroke = new Path2D();
  const [places, values] = [chart.data[0], chart.data[series]];
  const at = (x, y) => [chart.valToPos(x, "x", true), chart.valToPos(y, "y", true)];
  const lineTo = (x, y) => stroke.lineTo(...at(x, y));
  for (let index = first; index <= last; index++) {
    // A problem with a tolerance may have environments with no threshold.
    if (values[index] === null) continue;
    if (index === first || values[index - 1] === null) stroke.moveTo(...at(places[index] - 0.5, values[index]));
    else if (values[index] !== values[index - 1]) lineTo(places[index] - 0.5, values[index]);
    if (index === last || values[index] !== values[index + 1]) lineTo((places[index + 1] ?? places[index] + 1) - 0.5, values[index]);
  }
  return { stroke };
}

// Each series has `read`, which takes its value from an entry.
class Chart {
  entries = [];

  constructor(holder, { height, label, key, time, yAxis, yScale = {}, series }) {
    this.holder = holder;
    this.readers = [(each) => each[key], ...series.map((each) => each.read)];
    const size = () => ({ width: holder.clientWidth, height });
    const tick = (chart, place) => {
      const entry = this.entries[chart.valToIdx(place)];
      return entry?.[key] === place ? [place, ...clockParts(entry[time])].join("\n") : "";
    };
    const legend = (chart, place, _, index) => (this.entries[index] ? `${place}, from ${clock(this.entries[index][time])}` : "–");
    const settings = {
      ...size(),
      padding: [10, 28, 0, 0],
      scales: { x: { time: false, range: (_, low, high) => [low - 0.6, high + 0.6] }, y: yScale },
      axes: [
        axis({ incrs: WHOLE, space: 80, size: 62, values: (chart, ticks) => ticks.map((each) => tick(chart, each)) }),
        axis({ size: 60, values: (_, ticks) => ticks.map((each) => figure(each, 6)), ...yAxis }),
      ],
      series: [{ label, value: legend }, ...series],
      // New data comes every second, and would undo a zoom.
      cursor: { drag: { x: false } },
      // Away from the pointer, the legend gives the newest entry.
      hooks: { setCursor: [(chart) => chart.cursor.idx === null && this.showNewest()] },
      legend: { markers: { dash: (chart, index) => (chart.series[index].dash ? "dashed" : "solid") } },
    };
    this.plot = new uPlot(settings, [], holder);
    this.observer = new ResizeObserver(() => this.plot.setSize(size()));
    this.observer.observe(holder);
    this.redraw = () => this.plot.redraw();
    dark.addEventListener("change", this.redraw);
  }

  get isEmpty() {
    return this.plot.data.slice(1).every((values) => values.every((value) => value === null));
  }

  showNewest() {
    if (this.entries.length) this.plot.setLegend({ idx: this.entries.length - 1 });
  }

  show(entries) {
    const seen = JSON.stringify([entries.length, entries.slice(-2), new Date().toDateString()]);
    if (seen === this.seen) return;
    Object.assign(this, { seen, entries });
    this.plot.setData(this.readers.map((read) => entries.map(read)));
    if (this.plot.cursor.left < 0) this.showNewest();
  }

  close() {
    this.observer.disconnect();
    dark.removeEventListener("change", this.redraw);
    this.plot.destroy();
  }
}

const line = (label, tone, read, more, quantity = {}) =>
  ({ label, read, stroke: colour(tone), value: (_, value) => amount(quantity, value), ...more });
const measured = (label, read, quantity) => line(label, "accent", read, { width: 2, spanGaps: true }, quantity);
const limit = (label, read, quantity) =>
  line(label, "text", read, { dash: [8, 6], points: { show: false }, paths: levels }, quantity);

const environmentChart = (holder, height, series) =>
  new Chart(holder, { height, label: "Environment", key: "number", time: "started_at", series });

export function fitnessChart(holder) {
  const switchedFrom = (each) => (each.switched && each.deployment > 1 ? (each.carried_fitness ?? each.fitness) : null);
  return environmentChart(holder, 230, [
    measured("Fitness", (each) => each.fitness),
    limit("Threshold (dashed)", (each) => each.threshold),
    line("▲ Switch from", "warn", switchedFrom, { fill: colour("warn"), points: { show: false }, paths: triangles }),
  ]);
}

export function outcomeChart(holder, outcome) {
  const limits = [["At least", outcome.at_least], ["At most", outcome.at_most]].filter(([, value]) => value !== null);
  return environmentChart(holder, 170, [
    measured("Measured", outcome.of, outcome),
    ...limits.map(([label, value]) => limit(label, () => value, outcome)),
  ]);
}

export const contextChart = (holder, name) =>
  environmentChart(holder, 170, [measured("Told", (each) => each.context?.[name] ?? null)]);

export function lifetimeChart(holder) {
  const bars = { fill: colour("accent"), paths: uPlot.paths.bars({ size: [0.7, 40] }), points: { show: false } };
  return new Chart(holder, {
    height: 220,
    label: "Deployment",
    key: "id",
    time: "at",
    yAxis: { incrs: WHOLE },
    yScale: { range: (_, low, high) => [0, Math.max(high, 1)] },
    series: [line("Survived", "accent", (each) => each.survived, bars)],
  });
}
