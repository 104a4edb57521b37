// The state of a daemon, or of a log.
import {byId, element, setChildren, setText} from './panels.js';
import {amount, duration} from './words.js';

function daemonRows(status) {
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

function logRows({path, has_writer: hasWriter, trouble, unmerged}) {
  return [
    ['File', trouble || path, trouble],
    ['Writer', hasWriter ? 'a daemon or a command has it open; new runs appear here' : 'none'],
    ...unmerged.map((file) => ['Rescued', `${file} has runs that the log lacks`, true]),
  ];
}

export function showHealth({isLog, log, status}) {
  setText(byId('health-title'), isLog ? 'The log' : 'Health');
  const rows = (log && logRows(log)) || (status && daemonRows(status)) || [];
  setChildren(byId('health'), rows.flatMap(
    ([name, text, isBad]) => [element('dt', name), element('dd', text, isBad ? 'bad' : '')]));
}

export function showSolving(status) {
  const pending = (status && status.curves_pending) || 0;
  setText(byId('solving'), `Solving the trap’s curves: ${pending} to go`);
  byId('solving').hidden = pending === 0;
}

function consequence({name, status}) {
  const missed = status.files_waiting == null ? `${status.runs_ignored} ignored so far`
    : `${status.files_waiting} files wait`;
  return `${name} takes no new runs (${missed}).`;
}

// For all such daemons, whichever is shown.
export function showDisarmed(tabs) {
  setText(byId('disarmed-text'), tabs.map(consequence).join(' '));
  byId('disarmed').hidden = tabs.length === 0;
}
