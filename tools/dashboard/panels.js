// The page's text. All of it is set as text, never as HTML: notes and shot ids come from outside.
import {alarms, shotWarnings, standingNotes} from './warnings.js';
import {
  amount, duration, fileOf, hasTemperature, headline, inKelvin, inMeV, isProvisional, plain,
} from './words.js';

export const byId = (id) => document.getElementById(id);

export function element(tag, text, className = '') {
  return Object.assign(document.createElement(tag), {textContent: text, className});
}

// Leaves unchanged text alone, so that it can be selected and copied.
export function setText(target, text) {
  if (target.textContent !== text) {
    target.textContent = text;
  }
}

function setChildren(target, children) {
  if (target.textContent !== children.map((child) => child.textContent).join('')) {
    target.replaceChildren(...children);
  }
}

function detailsOf(result) {
  const parts = [`${result.counts_used} counts`, `${result.model} model`];
  if (result.p_value != null) {
    parts.push(`fit p = ${result.p_value.toPrecision(2)}`);
  }
  if (hasTemperature(result.joint_fit)) {
    const {value, interval} = inKelvin(result.joint_fit);
    const alarms = shotWarnings(result.joint_fit).map(plain);
    parts.push([`last ${result.joint_fit.run_count} runs jointly ${value} K (${interval})`,
      ...alarms].join(', '));
  }
  return parts.join(' · ');
}

export function showReading({result, caption, labels = {}, isOld}) {
  const isMeasured = hasTemperature(result);
  const lines = result ? alarms(result) : [];
  const notes = result ? standingNotes(result) : [];
  const energy = isMeasured && inMeV(result);
  setText(byId('caption'), caption);
  setText(byId('temperature'), result ? headline(result) : '–');
  setText(byId('interval'), isMeasured ? `${inKelvin(result).interval} K` : '');
  setText(byId('energy'), energy ? `${energy.value} meV (${energy.interval})` : '');
  setText(byId('details'), isMeasured ? detailsOf(result) : '');
  setText(byId('file'), fileOf(labels));
  setText(byId('note'), labels.note || '');
  setChildren(byId('warnings'), lines.map((line) => element('li', line)));
  setChildren(byId('standing'), notes.map((line) => element('li', line)));
  byId('provisional').hidden = !isProvisional(result);
  byId('reading').classList.toggle('provisional', isProvisional(result));
  byId('temperature').classList.toggle('words', Boolean(result) && !isMeasured);
  byId('reading').classList.toggle('doubtful', lines.length > 0);
  byId('reading').classList.toggle('old', Boolean(isOld));
}

function runRow(result, openRun, open) {
  const row = document.createElement('tr');
  const interval = hasTemperature(result) ? ` (${inKelvin(result).interval})` : '';
  const warnings = shotWarnings(result).concat(result.stored ? [] : ['not_stored']);
  const shot = element('td', result.shot_id || '');
  shot.append(element('small', fileOf(result)));
  const alarms = element('td', warnings.map(plain).join(', '), 'shot-warnings');
  alarms.append(element('small', result.message || ''));
  row.append(element('td', result.run), shot, element('td', headline(result) + interval), alarms);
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

function healthRows(status) {
  const {storage, trouble, reload} = status;
  const rates = [amount(status.scan_rate_per_s, ' scans/s')];
  if (status.count_rate_per_s != null) {
    rates.push(amount(status.count_rate_per_s, ' counts/s'));
  }
  const free = storage.free_bytes == null ? '' : `, ${amount(storage.free_bytes, 'B')} free`;
  const harmed = storage.runs_incomplete + storage.runs_lost;
  return [
    ['Daemon', `${status.state}, up ${duration(status.time - status.started_s)}`, !status.armed],
    ['Source', status.driver === 'sim' ? 'the simulator' : status.driver],
    ['Input', trouble ? trouble.message : rates.join(', '), trouble],
    ['Ramp', status.ramp_V == null ? 'no data' : `${status.ramp_V.toFixed(3)} V`],
    ['Gaps', String(status.gaps), status.gaps > 0],
    ['Storage', `${storage.message || 'ok'}${free}`, storage.message],
    ['Runs', `${storage.runs_waiting} waiting for the disk, ${storage.runs_incomplete} ` +
      `incomplete, ${storage.runs_lost} lost, ${status.runs_ignored} ignored`, harmed > 0],
    ['Next shot', status.next.shot_id || 'not named'],
    ...(reload.error ? [['Reload', reload.error, true]] : []),
  ];
}

export function showHealth(status) {
  setChildren(byId('health'), (status ? healthRows(status) : []).flatMap(
    ([name, text, isBad]) => [element('dt', name), element('dd', text, isBad ? 'bad' : '')]));
}

export function showSolving(status) {
  const pending = (status && status.curves_pending) || 0;
  setText(byId('solving'), `Solving the trap’s curves: ${pending} to go`);
  byId('solving').hidden = pending === 0;
}

export function showBanner(text) {
  setText(byId('banner'), text || '');
  byId('banner').hidden = !text;
}
