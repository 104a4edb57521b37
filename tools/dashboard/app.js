// Decides what is shown, and follows the reader's choices.
import {drawCurve, drawEstimates, drawSeries} from './charts.js';
import {offer} from './csv.js';
import {curveTable, estimatesTable, runsTable, wellTable} from './downloads.js';
import {showFacts} from './facts.js';
import {showDisarmed, showHealth, showSolving} from './health.js';
import {
  byId, element, labelPlot, setText, showBanner, showReading, whenChanged,
} from './panels.js';
import {showPaging, showRuns} from './runs.js';
import {showScan, startScans} from './scan.js';
import {
  PATIENCE_MS, POLL_MS, ask, get, isCutOff, isDisarmed, isRunning, isStale, lastOf, lastResult,
  newest, nowSeconds, openTab, silence, sleep, turnPage, turnToRun, view,
} from './tabs.js';
import {learnWarnings} from './warnings.js';
import {drawWell} from './well.js';
import {chooseUnit, dateAndTime, duration, refitOf, summary, unit} from './words.js';

const OLD_S = 300;

const page = {tabs: [], past: null, complaint: null};

// By the daemon's clock, which may not be the browser's.
function age(tab, message) {
  const sentAt = message.time || message.ended_s || message.started_s;
  return tab.status && sentAt ? tab.status.time + nowSeconds() - tab.statusAt - sentAt : 0;
}

const title = ({run, shot_id: shot}) => `Run ${run}${shot ? `, shot ${shot}` : ''}`;
const caption = (...parts) => parts.filter(Boolean).join(' · ');

function liveReading(tab) {
  const {start, estimates} = tab.run;
  const result = lastResult(tab);
  const estimate = isRunning(tab) && lastOf(estimates);
  if (estimate) {
    const when = `live, ${duration(age(tab, estimate))} ago`;
    return {result: estimate, name: title(start), when, labels: start};
  }
  if (!result) {
    return isRunning(tab) ? {name: title(start), when: 'waiting for escapes', labels: start}
      : {name: 'Waiting for a run'};
  }
  const seconds = age(tab, result);
  const when = caption(`final, ${duration(seconds)} ago`, refitOf(result),
    isRunning(tab) && `run ${start.run} has begun`);
  return {
    result, name: title(result), when, labels: result, isOld: isRunning(tab) || seconds > OLD_S,
  };
}

function storedReading(result, kind) {
  const started = result.started_s ? `, ${dateAndTime(result.started_s)}` : '';
  return {
    result, name: title(result), when: caption(kind + started, refitOf(result)), labels: result,
  };
}

function latestReading(tab) {
  if (!tab.isLog) {
    return liveReading(tab);
  }
  return lastResult(tab) ? storedReading(lastResult(tab), 'last in the log')
    : {name: tab.log ? 'The log has no finished run' : 'Reading the log'};
}

function alarm(tab) {
  if (isStale(tab)) {
    if (tab.refusal) {
      return `Nothing from ${tab.name}: ${tab.refusal}. Trying again…`;
    }
    return Number.isFinite(silence(tab))
      ? `Stale: nothing from ${tab.name} for ${duration(silence(tab))}. Reconnecting…`
      : `Waiting for ${tab.name}. Is tpard running?`;
  }
  if (isCutOff(tab)) {
    return 'No answer from tpar dashboard. Trying again…';
  }
  const {trouble, storage} = tab.status || {storage: {}};
  return page.complaint || (trouble && trouble.message) || storage.message ||
    (tab.log && tab.log.trouble) || tab.listingTrouble;
}

function showTabs(reading) {
  const disarmed = page.tabs.filter(isDisarmed);
  const names = page.tabs.length > 1 ? ` ${disarmed.map((each) => each.name).join(', ')}` : '';
  document.title = caption(disarmed.length > 0 && `DISARMED${names}`,
    reading.result && !isStale(view.tab) && summary(reading.result), 'tpar');
  showDisarmed(disarmed);
  for (const tab of page.tabs) {
    const {result} = latestReading(tab);
    const state = (isStale(tab) && 'stale') || (isDisarmed(tab) && 'disarmed') ||
      (result && summary(result));
    setText(tab.button, state ? `${tab.name}: ${state}` : tab.name);
    tab.button.setAttribute('aria-current', tab === view.tab);
    tab.button.classList.toggle('disarmed', isDisarmed(tab));
  }
}

function showPlots(tab) {
  const {past} = page;
  const [curve, estimates] = ['curve', 'estimates']
    .map((key) => (past ? {run: past.result.run, data: past[key]} : newest(tab, key)));
  labelPlot('fit', curve);
  whenChanged('curve', [curve.data, curve.run], () => {
    drawCurve(curve.data);
    offer('fit', `run-${curve.run}-escapes`, curveTable(curve.run, curve.data));
  });
  labelPlot('estimates', estimates);
  whenChanged('estimates', [estimates.data, estimates.run, unit.name], () => {
    drawEstimates(estimates.data);
    offer('estimates', `run-${estimates.run}-estimates`,
      estimatesTable(estimates.run, estimates.data));
  });
  const finished = past || tab.finished;
  const run = finished.result && finished.result.run;
  labelPlot('trap', {run});
  whenChanged('finished', [finished, unit.name], () => {
    showFacts(finished.result);
    drawWell(finished.curve);
    offer('trap', `run-${run}-well`, wellTable(run, finished.curve));
  });
}

function showListing(tab) {
  const opened = page.past && page.past.result;
  showPaging(tab);
  whenChanged('listing', [tab.listing, opened, unit.name], () => {
    drawSeries(tab.listing, openRun);
    offer('by-run', 'runs', runsTable(tab.listing));
    showRuns(tab.listing, opened && opened.run, openRun);
  });
  whenChanged('refits', [tab.listing], () => {
    const listed = opened && tab.listing.find((each) => each.run === opened.run);
    if (listed && (listed.revision || 0) !== (opened.revision || 0)) {
      fetchRun(opened.run);
    }
  });
}

function render() {
  const {tab} = view;
  const reading = page.past ? storedReading(page.past.result, 'past run') : latestReading(tab);
  document.body.classList.toggle('stale', isStale(tab));
  document.body.classList.toggle('past', Boolean(page.past));
  setText(byId('back'), tab.isLog ? 'Back to the last run' : 'Back to live');
  byId('back').hidden = !page.past;
  showTabs(reading);
  showBanner(alarm(tab));
  showReading(reading);
  showHealth(tab);
  showSolving(isStale(tab) ? null : tab.status);
  showPlots(tab);
  showListing(tab);
  showScan(openRun);
}

function choose(tab, past = null, complaint = null) {
  view.tab = tab;
  Object.assign(page, {past, complaint});
  render();
}

let fetchCount = 0;

// Whether it is now shown. Only the latest call counts.
async function fetchRun(run) {
  const [tab, turn] = [view.tab, ++fetchCount];
  const past = await ask(tab, 'run', {run}).catch((error) => ({error}));
  if (tab !== view.tab || turn !== fetchCount) {
    return false;
  }
  if (past.error) {
    choose(tab, page.past, `Run ${run} cannot be opened: ${past.error.message}`);
    setTimeout(() => choose(view.tab, page.past), PATIENCE_MS);
  } else {
    choose(tab, past);
  }
  return !past.error;
}

async function openRun(run) {
  if (await fetchRun(run)) {
    turnToRun(view.tab, run);
    window.scrollTo(0, 0);
  }
}

function listen() {
  for (const tab of page.tabs) {
    tab.button = element('button', tab.name);
    tab.button.addEventListener('click', () => choose(tab));
    byId('daemons').append(tab.button);
  }
  byId('back').addEventListener('click', () => choose(view.tab));
  byId('finder').addEventListener('submit', (event) => {
    event.preventDefault();
    openRun(byId('wanted').valueAsNumber);
  });
  for (const [id, turn] of Object.entries(turnPage)) {
    byId(id).addEventListener('click', () => turn(view.tab));
  }
  byId('unit').value = unit.name;
  byId('unit').addEventListener('change', ({target}) => chooseUnit(target.value));
  byId('revision').value = view.revision;
  byId('revision').addEventListener('change', ({target}) => {
    view.revision = target.value;
    if (page.past) {
      fetchRun(page.past.result.run);
    }
  });
}

async function start() {
  let setup;
  while (!(setup = await get('api/setup').catch(() => null))) {
    await sleep(POLL_MS);
  }
  learnWarnings(setup);
  page.tabs = setup.daemons.map((name, index) => openTab(name, index, setup.kinds[index], render));
  view.tab = page.tabs[0];
  listen();
  startScans();
  setInterval(render, POLL_MS / 2);
}

start();
