// The temperature against one of the runs' parameters. The dashboard makes every fit and mean.
/* global Dygraph */
import {colour, decadeTicks, draw, short, temperatureAxis} from './charts.js';
import {offer} from './csv.js';
import {scanTable} from './downloads.js';
import {byId, element, setChildren, setText, whenChanged} from './panels.js';
import {POLL_MS, ask, lastRunNumber, sleep, view} from './tabs.js';
import {setupWarnings, shotWarnings} from './warnings.js';
import {hasTemperature, headline, inUnit, measured, plain, unit} from './words.js';

const METHODS = {joint: 'joint fit', single: 'one run', mean: 'weighted mean', none: 'none'};
const REACH_PX = 20;
const MOST_REASONS = 3;
const NO_ANSWER = {parameters: {}, scan: null};

// The answer, and the query that it is to.
const latest = {key: null, version: 0, answer: NO_ANSWER, trouble: null};

// A range that is left open is that of the listed runs.
function listedRange() {
  const {listing, before} = view.tab;
  return {first: listing.length > 0 ? listing[0].run : 0, last: before ? before - 1 : 0};
}

function query() {
  const [first, last] = ['scan-first', 'scan-last'].map((id) => byId(id).valueAsNumber);
  const listed = listedRange();
  return {
    parameter: byId('scan-parameter').value,
    first: first || (last && last < listed.first ? 1 : listed.first),
    last: last || (first > listed.last ? 0 : listed.last),
  };
}

// New runs move an open range on, and the old plot may stand until the new one is there.
const choiceKey = () => JSON.stringify([view.tab.index, view.tab.before, view.revision,
  ...['scan-parameter', 'scan-first', 'scan-last'].map((id) => byId(id).value)]);

export async function startScans() {
  for (let asked = null; ; await sleep(POLL_MS)) {
    const key = choiceKey();
    // The range stays until it has its answer, however fast the runs come.
    asked = asked && asked.key === key ? asked : {key, query: query()};
    if (asked.query.parameter) {
      const since = key === latest.key ? latest.version : 0;
      const news = await ask(view.tab, 'scan', {...asked.query, since}).catch((error) => ({error}));
      Object.assign(latest, {trouble: news.error && news.error.message});
      if (news.answer) {
        Object.assign(latest, {key, version: news.version, answer: news.answer});
      }
      asked = news.pending ? asked : null;
    }
  }
}

function padded(values, isLog) {
  const [low, high] = [Math.min, Math.max]
    .map((pick) => values.reduce((a, b) => pick(a, b))).map(isLog ? Math.log : Number);
  const margin = 0.06 * (high - low) || (isLog ? 0.5 : Math.abs(low) / 2 || 1);
  return [low - margin, high + margin].map(isLog ? Math.exp : Number);
}

// Dygraph's toDomXCoord takes every axis for linear.
function place(graph, value, kelvin) {
  const {x, w} = graph.getArea();
  return [x + w * graph.toPercentXCoord(value), graph.toDomYCoord(inUnit(kelvin))];
}

function drawRun(canvas, [x, y], isDoubtful) {
  canvas.strokeStyle = canvas.fillStyle = colour(isDoubtful ? '--fitted' : '--faint');
  canvas.beginPath();
  if (isDoubtful) {
    for (const sign of [-1, 1]) {
      canvas.moveTo(x - 3, y - 3 * sign);
      canvas.lineTo(x + 3, y + 3 * sign);
    }
    canvas.stroke();
  } else {
    canvas.arc(x, y, 2, 0, 2 * Math.PI);
    canvas.fill();
  }
}

function drawPoint(canvas, graph, point) {
  const [x, y] = place(graph, point.value, point.temperature_K);
  const [low, high] = point.interval_K.map((end) => place(graph, point.value, end)[1]);
  canvas.strokeStyle = colour(point.doubtful ? '--fitted' : '--counts');
  canvas.fillStyle = point.method === 'mean' ? colour('--panel') : canvas.strokeStyle;
  canvas.beginPath();
  for (const [from, to] of [[[x, low], [x, high]], [[x - 7, low], [x + 7, low]],
    [[x - 7, high], [x + 7, high]]]) {
    canvas.moveTo(...from);
    canvas.lineTo(...to);
  }
  canvas.stroke();
  canvas.fillRect(x - 3, y - 3, 6, 6);
  canvas.strokeRect(x - 3, y - 3, 6, 6);
}

function drawScan(all, isLogX, isLogY, open) {
  const points = all.filter(hasTemperature);
  const runs = all.flatMap(
    ({value, runs: own}) => own.filter(hasTemperature).map((run) => ({...run, value})));
  const marks = [...points, ...runs].sort((first, second) => first.value - second.value);
  if (marks.length === 0) {
    draw('scan-plot', []);
    return;
  }
  const kelvins = [...points.flatMap((each) => each.interval_K),
    ...marks.map((each) => each.temperature_K)];
  const graph = draw('scan-plot', marks.map((each) => [each.value, inUnit(each.temperature_K)]), {
    labels: ['value', 'temperature'],
    dateWindow: padded(marks.map((each) => each.value), isLogX),
    xRangePad: 0,
    yRangePad: 0,
    highlightCircleSize: 0,
    interactionModel: {},
    ylabel: unit.name,
    axes: {
      x: {
        logscale: isLogX,
        ticker: isLogX ? decadeTicks : Dygraph.numericLinearTicks,
        axisLabelFormatter: short,
      },
      y: {...temperatureAxis(isLogY), valueRange: padded(kelvins.map(inUnit), isLogY)},
    },
    plotter({drawingContext: canvas, dygraph}) {
      canvas.lineWidth = 1.5;
      runs.forEach((run) =>
        drawRun(canvas, place(dygraph, run.value, run.temperature_K), run.doubtful));
      points.forEach((point) => drawPoint(canvas, dygraph, point));
    },
  });
  byId('scan-plot').onclick = (event) => {
    const [x, y] = graph.eventToDomCoords(event);
    const [nearest] = runs.map((run) => {
      const [runX, runY] = place(graph, run.value, run.temperature_K);
      return {run: run.run, distance: Math.hypot(runX - x, runY - y)};
    }).sort((first, second) => first.distance - second.distance);
    if (nearest && nearest.distance < REACH_PX) {
      open(nearest.run);
    }
  };
}

const some = (count, noun) => `${count} ${noun}${count === 1 ? '' : 's'}`;

function pointRow(point, valueUnit) {
  const row = document.createElement('tr');
  const temperature = element('td', point.status ? headline(point) : '–');
  temperature.append(element('small', hasTemperature(point) ? measured(point).interval : ''));
  const method = element('td', METHODS[point.method] || point.method);
  method.append(element('small', `${point.run_count} of ${some(point.runs.length, 'run')}`));
  row.append(element('td', `${point.value} ${valueUnit}`), temperature, method,
    element('td', shotWarnings(point).map(plain).join(', '), 'shot-warnings'));
  return row;
}

function counted(items, text) {
  const counts = new Map();
  items.forEach((item) => counts.set(item, (counts.get(item) || 0) + 1));
  const lines = [...counts].map(([item, count]) => text(item, count));
  return lines.length <= MOST_REASONS ? lines
    : [...lines.slice(0, MOST_REASONS), `And ${some(lines.length - MOST_REASONS, 'other cause')}`];
}

function remarks({scan, message, no_raw_data: noRawData}, hiddenCount) {
  if (!scan) {
    return message ? [`No scan: ${message}`] : [];
  }
  const means = scan.points.filter((point) => point.method === 'mean');
  const standing = [...new Set(scan.points.flatMap(setupWarnings))];
  return [
    ...(noRawData ? [`Weighted means stand in for joint fits, which need raw data: ${noRawData}`]
      : counted(means.map((point) => point.reason),
        (reason, count) => `A weighted mean at ${some(count, 'value')}: ${reason}`)),
    ...counted(scan.left_out.map((each) => each.reason),
      (reason, count) => `${some(count, 'run')} left out: ${reason}`),
    ...(hiddenCount ? [`${some(hiddenCount, 'value')} of 0 or less: not on a log axis`] : []),
    ...(standing.length > 0 ? [`Set-up: ${standing.map(plain).join(', ')}`] : []),
  ];
}

function showAnswer(answer, isLogX, isLogY, open) {
  const {scan} = answer;
  const points = scan ? scan.points : [];
  const plotted = points.filter((point) => !isLogX || point.value > 0);
  const axis = scan ? scan.parameter + (scan.unit ? ` (${scan.unit})` : '') : '';
  drawScan(plotted, isLogX, isLogY, open);
  setText(byId('scan-axis'), axis);
  byId('scan-points').replaceChildren(...points.map((point) => pointRow(point, scan.unit)));
  setChildren(byId('scan-remarks'),
    remarks(answer, points.length - plotted.length).map((text) => element('li', text)));
  offer('scan', `scan-${scan && scan.parameter}`, scanTable(scan));
}

// The newest run's come first. One that the reader has chosen stays, though its runs be gone.
function showParameters(tab, answer) {
  const choice = byId('scan-parameter');
  const listed = [...tab.listing].reverse().flatMap((each) => Object.keys(each.parameters || {}));
  const chosen = tab.parameter ? [tab.parameter] : [];
  const names = [...new Set([...listed, ...Object.keys(answer.parameters), ...chosen])];
  setChildren(choice, [...names].sort().map((name) => element('option', name)));
  choice.value = tab.parameter || names[0] || '';
  choice.onchange = () => Object.assign(tab, {parameter: choice.value});
  byId('scan').hidden = names.length === 0;
}

export function showScan(open) {
  const {tab} = view;
  const isOfTab = latest.key && JSON.parse(latest.key)[0] === tab.index;
  whenChanged('parameters', [tab, tab.listing, latest.answer],
    () => showParameters(tab, isOfTab ? latest.answer : NO_ANSWER));
  const answer = latest.key === choiceKey() ? latest.answer : NO_ANSWER;
  const [isLogX, isLogY] = ['scan-log-x', 'scan-log-y'].map((id) => byId(id).checked);
  whenChanged('scan', [answer, isLogX, isLogY, unit.name],
    () => showAnswer(answer, isLogX, isLogY, open));
  const {first, last} = query();
  byId('scan-first').placeholder = first || '';
  byId('scan-last').placeholder = last || lastRunNumber(tab);
  const isBehind = tab.listing.some(({run}) => run > answer.last_run && (!last || run <= last));
  setText(byId('scan-state'), latest.trouble || (answer === NO_ANSWER && 'fitting…') ||
    (isBehind ? `up to run ${answer.last_run}; fitting…` : ''));
}
