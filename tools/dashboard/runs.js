// The table of runs, a page at a time.
import {byId, element, setText} from './panels.js';
import {hasOlder, lastOf} from './tabs.js';
import {shotWarnings} from './warnings.js';
import {fileOf, hasTemperature, headline, measured, parametersOf, plain, refitOf} from './words.js';

// The whole of a long line shows when the pointer rests on it.
const line = (tag, text) => Object.assign(element(tag, text, 'clamped'), {title: text});

function cell(first, ...others) {
  const target = element('td', '');
  target.append(line('div', first), ...others.filter(Boolean).map((text) => line('small', text)));
  return target;
}

function runRow(result, openRun, open) {
  const row = document.createElement('tr');
  const warnings = shotWarnings(result).concat(result.stored ? [] : ['not_stored']);
  const alarms = cell(warnings.map(plain).join(', '), result.message);
  alarms.className = 'shot-warnings';
  row.append(element('td', result.run),
    cell(result.shot_id || '', parametersOf(result), fileOf(result).split('/').pop()),
    cell(headline(result), hasTemperature(result) && measured(result).interval, refitOf(result)),
    alarms);
  row.tabIndex = 0;
  row.setAttribute('aria-current', result.run === openRun);
  // A click would be lost if the row were replaced between press and release.
  row.addEventListener('mousedown', () => open(result.run));
  row.addEventListener('keydown', (event) => event.key === 'Enter' && open(result.run));
  return row;
}

export function showRuns(results, openRun, open) {
  byId('runs').replaceChildren(...results.map((each) => runRow(each, openRun, open)).reverse());
}

export function showPaging(tab) {
  const {listing, before} = tab;
  setText(byId('listed'), listing.length > 1 ? `${listing[0].run} to ${lastOf(listing).run}` : '');
  byId('older').disabled = !hasOlder(tab);
  byId('newer').disabled = byId('newest').disabled = !before;
}
