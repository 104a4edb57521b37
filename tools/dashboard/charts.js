// The charts of the fit and the runs. Only numbers reach Dygraph, which treats labels as HTML.
/* global Dygraph */
import {shotWarnings} from './warnings.js';
import {hasTemperature, inUnit, isProvisional, unit} from './words.js';

export const colour = (name) =>
  getComputedStyle(document.documentElement).getPropertyValue(name).trim();
export const short = (value) => String(Number(value.toPrecision(7)));
const graphs = new Map();

// An update neither forgets an option nor makes room for wider labels, so those need a new chart.
export function draw(id, rows, options = {}) {
  const element = document.getElementById(id);
  const layout = [options.ylabel, ...Object.keys(options)].join();
  const before = graphs.get(id);
  if (before && before.layout === layout && rows.length > 0) {
    before.graph.updateOptions({...options, file: rows});
    return before.graph;
  }
  if (before) {
    before.graph.destroy();
  }
  graphs.delete(id);
  element.textContent = '';
  if (rows.length === 0) {
    return null;
  }
  const graph = new Dygraph(element, rows, {
    legend: 'never',
    colors: [colour('--counts'), colour('--fitted')],
    gridLineColor: colour('--line'),
    axisLineColor: colour('--line'),
    xRangePad: 10,
    yRangePad: 8,
    ...options,
  });
  graphs.set(id, {graph, layout});
  return graph;
}

// Labels at 1, 2 and 5 in each decade, or at the decades alone if there are many.
export function decadeTicks(low, high, ...rest) {
  const decades = Math.log10(high / low);
  if (!(decades > 0.7 && Number.isFinite(decades))) {
    return Dygraph.numericLinearTicks(low, high, ...rest);
  }
  const ticks = [];
  for (let power = Math.floor(Math.log10(low)); power <= Math.log10(high); power++) {
    for (const factor of decades < 2.5 ? [1, 2, 5] : [1]) {
      ticks.push({v: factor * 10 ** power, label: short(factor * 10 ** power)});
    }
  }
  return ticks.filter((tick) => tick.v >= low && tick.v <= high);
}

export const temperatureAxis = (isLog) => ({
  logscale: isLog,
  ticker: isLog ? decadeTicks : Dygraph.numericLinearTicks,
  axisLabelFormatter: short,
  axisLabelWidth: unit.name === 'eV' ? 76 : 50,
  pixelsPerLabel: 25,
});

// The signed root of the Poisson deviance, which is close to normal even for a few counts.
function residual(counts, fitted) {
  const deviance = 2 * (fitted - counts + (counts > 0 ? counts * Math.log(counts / fitted) : 0));
  return fitted > 0 && counts >= 0
    ? Math.sign(counts - fitted) * Math.sqrt(Math.max(deviance, 0)) : null;
}

export function binsOf(curve) {
  const {edges_V: edges, counts = [], fitted, noise = [], window_V: span} = curve || {};
  return counts.map((count, i) => {
    const [centre, variance] = [(edges[i] + edges[i + 1]) / 2, noise[i] || 0];
    return {
      centre_V: centre,
      width_V: edges[i] - edges[i + 1],
      counts: count,
      fitted: fitted[i],
      noise_variance: variance,
      residual_sigma: fitted[i] === null ? null : residual(count + variance, fitted[i] + variance),
      in_window: Boolean(span) && centre <= span[0] && centre >= span[1],
    };
  });
}

// The voltage falls from left to right, as time goes, so x is its negative. With the trap model it
// is the ramp's own, times a sign that makes it fall.
export function drawCurve(curve) {
  const {edges_V: edges = [], counts = [], window_V: span = null} = curve || {};
  const rampSign = curve && curve.ramp_sign;
  const bins = binsOf(curve);
  const shared = {
    dateWindow: [-edges[0], -edges[edges.length - 1]],
    interactionModel: {},
    pointSize: 2.5,
    series: {data: {drawPoints: true, strokeWidth: 0}, fit: {strokeWidth: 2}},
    underlayCallback(canvas, area, graph) {
      if (span) {
        const [left, right] = span.map((end) => graph.toDomXCoord(-end));
        canvas.fillStyle = colour('--window');
        canvas.fillRect(left, area.y, right - left, area.h);
      }
    },
  };
  const x = {axisLabelFormatter: (value) => short(-value * (rampSign || 1)), pixelsPerLabel: 70};
  const most = Math.max(1, ...counts);
  const shown = (value, least) => (value > least ? value : null);
  const rows = bins.map((bin) => [-bin.centre_V, shown(bin.counts, 0), shown(bin.fitted, 0.01)]);
  draw('histogram', rows, {
    ...shared,
    labels: ['barrier', 'data', 'fit'],
    ylabel: 'counts in a bin',
    axes: {
      x: {...x, drawAxis: false},
      y: {logscale: true, valueRange: [0.3, 1.5 * most], ticker: decadeTicks},
    },
  });
  const residuals = bins.map((bin) => [-bin.centre_V, bin.residual_sigma, 0]);
  const widest = Math.max(3, ...residuals.map(([, value]) => Math.abs(value)));
  const marked = Number((0.7 * widest).toPrecision(1));
  const ticker = () => [-marked, 0, marked].map((v) => ({v, label: short(v)}));
  draw('residuals', residuals, {
    ...shared,
    labels: ['barrier', 'data', 'fit'],
    xlabel: rampSign ? 'ramp (V)' : 'barrier (V)',
    ylabel: 'residual (σ)',
    axes: {x, y: {valueRange: [-widest, widest], ticker}},
  });
}

const band = (result) =>
  [result.interval_K[0], result.temperature_K, result.interval_K[1]].map(inUnit);

function drawBars({drawingContext: canvas, points, plotArea: area}, doubtful = new Set()) {
  for (const point of points.filter((each) => Number.isFinite(each.canvasy))) {
    canvas.strokeStyle = canvas.fillStyle =
      colour(doubtful.has(point.xval) ? '--fitted' : '--counts');
    canvas.beginPath();
    canvas.moveTo(point.canvasx, area.y + area.h * point.y_top);
    canvas.lineTo(point.canvasx, area.y + area.h * point.y_bottom);
    canvas.stroke();
    canvas.beginPath();
    canvas.arc(point.canvasx, point.canvasy, 3, 0, 2 * Math.PI);
    canvas.fill();
  }
}

// Provisional estimates are of another model, and give way to the first of the right one.
export function drawEstimates(estimates) {
  const proper = estimates.filter((each) => !isProvisional(each));
  const shown = proper.length > 0 ? proper : estimates;
  const latest = new Map(shown.map((each) => [each.counts_used, band(each)]));
  const rows = [...latest].sort((first, second) => first[0] - second[0]);
  draw('convergence', rows, {
    labels: ['counts', 'temperature'],
    customBars: true,
    colors: [colour(shown === proper ? '--counts' : '--faint')],
    fillAlpha: 0.3,
    strokeWidth: 2,
    drawPoints: rows.length < 30,
    interactionModel: {},
    ...(rows.length === 1 && {dateWindow: [0, 2 * rows[0][0]], plotter: drawBars}),
    xRangePad: 0, // Dygraph would pad a log axis to below zero.
    xlabel: shown === proper ? 'counts used' : 'counts used (provisional: Beck’s fit)',
    ylabel: unit.name,
    axes: {
      x: {logscale: rows.length > 1, ticker: decadeTicks},
      y: temperatureAxis(false),
    },
  });
}

// Runs are separate plasmas, so each gets a bar of its own and no line joins them.
export function drawSeries(results, open) {
  const measured = results.filter(hasTemperature);
  const doubtful = new Set(
    measured.filter((each) => shotWarnings(each).length).map((each) => each.run));
  const temperatures = measured.map((each) => each.temperature_K);
  draw('series', measured.map((each) => [each.run, band(each)]), {
    labels: ['run', 'temperature'],
    customBars: true,
    ...(measured.length === 1 && {dateWindow: [measured[0].run - 1, measured[0].run + 1]}),
    plotter: (event) => drawBars(event, doubtful),
    interactionModel: Dygraph.nonInteractiveModel,
    clickCallback: (event, run) => open(run),
    xlabel: 'run',
    ylabel: unit.name,
    axes: {
      x: {axisLabelFormatter: (run) => (Number.isInteger(run) ? String(run) : '')},
      y: temperatureAxis(Math.max(...temperatures) > 10 * Math.min(...temperatures)),
    },
  });
}
