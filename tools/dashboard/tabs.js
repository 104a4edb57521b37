// What the page knows of each daemon or log, and the polling that keeps it so.

export const POLL_MS = 200;
export const PATIENCE_MS = 6000;
const RELIST_S = 2; // Nothing tells of a refit in a log.
const STALE_S = 3; // The status comes every second.
const PAGE_RUNS = 200;
const NO_RUN = {start: null, estimates: [], curve: null};

// The reader's choices.
export const view = {tab: null, revision: 'original'};

export const nowSeconds = () => performance.now() / 1000;
export const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
export const lastOf = (list) => list[list.length - 1];

export async function get(url) {
  const response = await fetch(url, {signal: AbortSignal.timeout(PATIENCE_MS)});
  if (!response.ok) {
    throw new Error(await response.text());
  }
  return response.json();
}

export const ask = (tab, route, query) => get(
  `api/${route}?${new URLSearchParams({daemon: tab.index, revision: view.revision, ...query})}`);

// A page in the background polls seldom, so only the time spent waiting for an answer counts.
const unanswered = (tab) => (tab.askedAt ? nowSeconds() - tab.askedAt : 0);

// Since the daemon was last heard, whether the silence is its own or the dashboard's.
export const silence = (tab) =>
  (tab.silence_s == null ? Infinity : tab.silence_s + unanswered(tab));
export const isStale = (tab) => !tab.isLog && silence(tab) > STALE_S;
export const isCutOff = (tab) => unanswered(tab) > STALE_S;
export const isDisarmed = (tab) => Boolean(tab.status) && !tab.status.armed && !isStale(tab);

export function isRunning({run: {start}, results}) {
  return Boolean(start) && !(results.length > 0 && lastOf(results).run >= start.run);
}

// Of the run that ended last, in the chosen revision once that has been fetched.
export function lastResult({results, finished: {result}}) {
  const last = lastOf(results);
  return last && result && result.run === last.run && result.revision > 0 ? result : last;
}

// Until a run has a fit, its histogram has only dark counts.
const HAS_CONTENT = {
  curve: (curve) => Boolean(curve) && curve.fitted.some((value) => value !== null),
  estimates: (estimates) => estimates.length > 0,
};

// The newest "curve" or "estimates" that is worth a plot, with its run and whether another has
// begun since. A run's end may come after the next one's start, so it need not have finished.
export function newest(tab, key) {
  const {start} = tab.run;
  const ended = tab.finished.result ? tab.finished.result.run : 0;
  const seen = tab.seen[key];
  const {run, data} = seen && start && seen.run > ended && seen.run <= start.run
    ? seen : {run: ended, data: tab.finished[key]};
  return {run, data, nextRun: run > 0 && start && start.run > run ? start.run : null};
}

function keepSeen(tab) {
  for (const [key, hasContent] of Object.entries(HAS_CONTENT)) {
    if (tab.run.start && hasContent(tab.run[key])) {
      tab.seen[key] = {run: tab.run.start.run, data: tab.run[key]};
    } else if (tab.seen[key] && !(tab.run.start && tab.run.start.run >= tab.seen[key].run)) {
      delete tab.seen[key]; // The daemon has restarted, perhaps with another log.
    }
  }
}

async function follow(tab, changed) {
  for (;; await sleep(POLL_MS)) {
    Object.assign(tab, {askedAt: tab.askedAt || nowSeconds()});
    // A failure shows as silence, and the next turn tries again.
    const news = await ask(tab, 'state', {since: tab.version}).catch(() => null);
    if (news) {
      Object.assign(tab, news, {askedAt: null},
        news.status && {statusAt: nowSeconds() - news.silence_s});
      keepSeen(tab);
      changed();
    }
  }
}

// The next run's start takes a run's curve away, so it is kept, or fetched if its end was missed.
async function finishedRun(tab, result) {
  const {start, curve, estimates} = tab.run;
  const isAtHand = start && start.run === result.run && curve &&
    (curve.trap || result.model !== 'trap');
  if (isAtHand && view.revision === 'original') {
    return {result, curve, estimates};
  }
  const [seenCurve, seenEstimates] = [tab.seen.curve, tab.seen.estimates]
    .map((seen) => seen && seen.run === result.run && seen.data);
  return ask(tab, 'run', {run: result.run}).catch(
    () => ({result, curve: seenCurve || null, estimates: seenEstimates || [], isMissing: true}));
}

async function keepFinished(tab) {
  for (let had = [], hadAt = 0; ; await sleep(POLL_MS / 2)) {
    const result = lastOf(tab.results);
    const wanted = [result, view.revision, view.revision === 'latest' && tab.listing];
    if (wanted.some((each, i) => each !== had[i]) ||
        (tab.finished.isMissing && nowSeconds() > hadAt + RELIST_S)) {
      Object.assign(tab, {finished: result ? await finishedRun(tab, result) : NO_RUN});
      [had, hadAt] = [wanted, nowSeconds()];
    }
  }
}

async function fetchListing(tab) {
  const {before} = tab;
  const {runs} = await ask(tab, 'runs', {before});
  const listing = runs.filter((each) => each.state !== 'open').reverse();
  if (listing.length === 0 && before && before === tab.before) {
    Object.assign(tab, {oldestRun: before, before: tab.newerPages.pop() || 0});
  } else if (JSON.stringify(listing) !== JSON.stringify(tab.listing)) {
    Object.assign(tab, {listing});
  }
}

// The newest originals come with the state, unless a command has changed the daemon's log.
const isListedInState = ({before, status}) =>
  !before && view.revision === 'original' && !(status && status.storage.edits > 0);

async function keepListing(tab) {
  for (let had = '', hadAt = 0; ; await sleep(POLL_MS / 2)) {
    const wanted = `${tab.before} ${view.revision}`;
    if (isListedInState(tab)) {
      Object.assign(tab, {listing: tab.results, listingTrouble: null});
      had = '';
    } else if (tab === view.tab && (wanted !== had || nowSeconds() > hadAt + RELIST_S)) {
      const listingTrouble = await fetchListing(tab)
        .then(() => null, (error) => `The runs cannot be listed: ${error.message}`);
      Object.assign(tab, {listingTrouble});
      [had, hadAt] = [wanted, nowSeconds()];
    }
  }
}

export const hasOlder = ({listing, oldestRun}) => listing.length > 0 && listing[0].run > oldestRun;

export const lastRunNumber = ({results, status}) =>
  Math.max(results.length > 0 ? lastOf(results).run : 0, (status && status.last_run) || 0);

function turnTo(tab, before) {
  tab.before = before > lastRunNumber(tab) ? 0 : before;
}

export const turnPage = {
  older(tab) {
    if (tab.before !== tab.listing[0].run) {
      tab.newerPages.push(tab.before);
      tab.before = tab.listing[0].run;
    }
  },
  newer: (tab) =>
    turnTo(tab, tab.newerPages.length > 0 ? tab.newerPages.pop() : tab.before + PAGE_RUNS),
  newest: (tab) => Object.assign(tab, {before: 0, newerPages: []}),
};

export function turnToRun(tab, run) {
  if (!tab.listing.some((each) => each.run === run)) {
    tab.newerPages = [];
    turnTo(tab, Math.max(run + PAGE_RUNS / 2, PAGE_RUNS + 1));
  }
}

// `changed` is called after each poll.
export function openTab(name, index, kind, changed) {
  const tab = {
    name, index, isLog: kind === 'log', version: 0, run: NO_RUN, finished: NO_RUN, seen: {},
    results: [], listing: [], before: 0, newerPages: [], oldestRun: 1,
  };
  follow(tab, changed);
  keepFinished(tab);
  keepListing(tab);
  return tab;
}
