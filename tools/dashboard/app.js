// Polls the dashboard for each daemon's state, and decides what is shown.
import {drawCurve, drawEstimates, drawSeries} from './charts.js';
import {showFacts} from './facts.js';
import {
  byId, element, setText, showBanner, showHealth, showReading, showRuns, showSolving,
} from './panels.js';
import {learnWarnings} from './warnings.js';
import {drawWell} from './well.js';
import {duration, summary} from './words.js';

const POLL_MS = 200;
const PATIENCE_MS = 6000;
const STALE_S = 3; // The status comes every second.
const OLD_S = 300;
const NO_RUN = {start: null, estimates: [], curve: null};

const page = {daemons: [], chosen: null, past: null, complaint: null};
const drawn = new Map();
const nowSeconds = () => performance.now() / 1000;
const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
const lastOf = (list) => list[list.length - 1];

async function get(url) {
  const response = await fetch(url, {signal: AbortSignal.timeout(PATIENCE_MS)});
  if (!response.ok) {
    throw new Error(await response.text());
  }
  return response.json();
}

// Since the daemon was last heard, whether the silence is its own or the dashboard's.
function silence(daemon) {
  return daemon.silence_s == null ? Infinity : daemon.silence_s + nowSeconds() - daemon.polledAt;
}

// By the daemon's clock, which may not be the browser's.
function age(daemon, message) {
  const sentAt = message.time || message.ended_s || message.started_s;
  return daemon.status && sentAt ? daemon.status.time + nowSeconds() - daemon.statusAt - sentAt : 0;
}

function title(message) {
  return `Run ${message.run}${message.shot_id ? `, shot ${message.shot_id}` : ''}`;
}

function liveReading(daemon) {
  const {start, estimates} = daemon.run;
  const result = lastOf(daemon.results);
  const isRunning = start && !(result && result.run >= start.run);
  const estimate = isRunning && lastOf(estimates);
  if (estimate) {
    const caption = `${title(start)} · live, ${duration(age(daemon, estimate))} ago`;
    return {result: estimate, caption, labels: start};
  }
  if (!result) {
    return isRunning ? {caption: `${title(start)} · waiting for escapes`, labels: start}
      : {caption: 'Waiting for a run'};
  }
  const seconds = age(daemon, result);
  const caption = `${title(result)} · final, ${duration(seconds)} ago` +
    (isRunning ? ` · run ${start.run} has begun` : '');
  return {result, caption, labels: result, isOld: isRunning || seconds > OLD_S};
}

function pastReading({result}) {
  const started = result.started_s ? new Date(1000 * result.started_s).toLocaleString() : '';
  return {result, caption: `${title(result)} · past run, ${started}`, labels: result};
}

function alarm(daemon) {
  if (silence(daemon) > STALE_S) {
    if (daemon.refusal) {
      return `Nothing from ${daemon.name}: ${daemon.refusal}. Trying again…`;
    }
    return Number.isFinite(silence(daemon))
      ? `Stale: nothing from ${daemon.name} for ${duration(silence(daemon))}. Reconnecting…`
      : `Waiting for ${daemon.name}. Is tpard running?`;
  }
  const {trouble, storage} = daemon.status || {storage: {}};
  return page.complaint || (trouble && trouble.message) || storage.message;
}

function whenChanged(name, inputs, draw) {
  const before = drawn.get(name) || [];
  if (inputs.some((input, i) => input !== before[i])) {
    drawn.set(name, inputs);
    draw();
  }
}

function render() {
  const daemon = page.chosen;
  const run = page.past || daemon.run;
  const reading = page.past ? pastReading(page.past) : liveReading(daemon);
  const isStale = silence(daemon) > STALE_S;
  document.body.classList.toggle('stale', isStale);
  document.body.classList.toggle('past', Boolean(page.past));
  document.title = reading.result && !isStale ? `${summary(reading.result)} · tpar` : 'tpar';
  byId('back').hidden = !page.past;
  showBanner(alarm(daemon));
  showReading(reading);
  showHealth(daemon.status);
  showSolving(isStale ? null : daemon.status);
  const finished = page.past || daemon.finished;
  whenChanged('finished', [finished], () => {
    showFacts(finished.result);
    drawWell(finished.curve);
  });
  whenChanged('run', [run], () => {
    drawCurve(run.curve);
    drawEstimates(run.estimates);
  });
  whenChanged('results', [daemon.results, page.past], () => {
    drawSeries(daemon.results, openRun);
    showRuns(daemon.results, page.past && page.past.result.run, openRun);
  });
  for (const each of page.daemons) {
    const {result} = liveReading(each);
    const state = silence(each) > STALE_S ? 'stale' : result && summary(result);
    setText(each.tab, state ? `${each.name}: ${state}` : each.name);
    each.tab.setAttribute('aria-current', each === daemon);
  }
}

function choose(daemon, past = null, complaint = null) {
  Object.assign(page, {chosen: daemon, past, complaint});
  render();
}

async function openRun(run) {
  const daemon = page.chosen;
  try {
    choose(daemon, await get(`api/run?daemon=${daemon.index}&run=${run}`));
    window.scrollTo(0, 0);
  } catch (error) {
    choose(daemon, page.past, `Run ${run} cannot be opened: ${error.message}`);
    setTimeout(() => choose(page.chosen, page.past), PATIENCE_MS);
  }
}

// Only a run's final curve has its trap, and the next run's start takes that curve away. So the
// last finished run is kept, and fetched if its end was missed.
async function finalCurve(daemon, result) {
  if (!result || result.model !== 'trap') {
    return null;
  }
  const {curve} = daemon.run;
  return curve && curve.trap && curve.run === result.run ? curve
    : (await get(`api/run?daemon=${daemon.index}&run=${result.run}`).catch(() => NO_RUN)).curve;
}

async function keepFinished(daemon) {
  for (;; await sleep(POLL_MS / 2)) {
    const result = lastOf(daemon.results);
    if (result !== daemon.finished.result) {
      Object.assign(daemon, {finished: {result, curve: await finalCurve(daemon, result)}});
    }
  }
}

async function follow(daemon) {
  for (;; await sleep(POLL_MS)) {
    // A failure shows as silence, and the next turn tries again.
    const news = await get(`api/state?daemon=${daemon.index}&since=${daemon.version}`)
      .catch(() => null);
    if (news) {
      const polledAt = nowSeconds();
      Object.assign(daemon, news, {polledAt}, news.status && {statusAt: polledAt - news.silence_s});
    }
  }
}

async function start() {
  let setup;
  while (!(setup = await get('api/setup').catch(() => null))) {
    await sleep(POLL_MS);
  }
  learnWarnings(setup);
  page.daemons = setup.daemons.map((name, index) => ({
    name, index, version: 0, run: NO_RUN, finished: NO_RUN, results: [],
    tab: element('button', name),
  }));
  for (const daemon of page.daemons) {
    daemon.tab.addEventListener('click', () => choose(daemon));
    byId('daemons').append(daemon.tab);
    follow(daemon);
    keepFinished(daemon);
  }
  byId('back').addEventListener('click', () => choose(page.chosen));
  byId('finder').addEventListener('submit', (event) => {
    event.preventDefault();
    openRun(byId('wanted').valueAsNumber);
  });
  page.chosen = page.daemons[0];
  setInterval(render, POLL_MS / 2);
}

start();
