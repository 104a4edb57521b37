// The page's text. All of it is set as text, never as HTML: notes and shot ids come from outside.
import {alarms, shotWarnings, standingNotes} from './warnings.js';
import {
  fileOf, hasTemperature, headline, isProvisional, measured, parametersOf, plain, unit,
} from './words.js';

const drawn = new Map();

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

export function setChildren(target, children) {
  if (target.textContent !== children.map((child) => child.textContent).join('')) {
    target.replaceChildren(...children);
  }
}

export function whenChanged(name, inputs, draw) {
  const before = drawn.get(name);
  if (!before || inputs.some((input, i) => input !== before[i])) {
    drawn.set(name, inputs);
    draw();
  }
}

function detailsOf(result) {
  const parts = [`${result.counts_used} counts`, `${result.model} model`];
  if (result.p_value != null) {
    parts.push(`fit p = ${result.p_value.toPrecision(2)}`);
  }
  if (hasTemperature(result.joint_fit)) {
    const {value, interval} = measured(result.joint_fit);
    const alarms = shotWarnings(result.joint_fit).map(plain);
    const runs = `last ${result.joint_fit.run_count} runs`;
    parts.push([`${runs} jointly ${value} ${unit.name} (${interval})`, ...alarms].join(', '));
  }
  return parts.join(' · ');
}

export function showReading({result, name, when, labels = {}, isOld}) {
  const isMeasured = hasTemperature(result);
  const lines = result ? alarms(result) : [];
  const notes = result ? standingNotes(result) : [];
  const otherUnit = unit.name === 'K' ? 'meV' : 'K';
  const other = isMeasured && measured(result, otherUnit);
  setText(byId('run-name'), name);
  setText(byId('run-when'), when ? ` · ${when}` : '');
  setText(byId('temperature'), result ? headline(result) : '–');
  byId('temperature').style.setProperty('--letters', byId('temperature').textContent.length);
  setText(byId('interval'), isMeasured ? `${measured(result).interval} ${unit.name}` : '');
  setText(byId('energy'), other ? `${other.value} ${otherUnit} (${other.interval})` : '');
  setText(byId('details'), isMeasured ? detailsOf(result) : '');
  setText(byId('parameters'), parametersOf(labels));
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

// Says whose data a plot has, and dims it once another run has begun.
export function labelPlot(panel, {run, nextRun}) {
  const label = nextRun ? `last run (${run}), until run ${nextRun} has a fit` : `run ${run}`;
  setText(byId(panel).querySelector('.whose'), run ? label : '');
  byId(panel).classList.toggle('last-run', Boolean(nextRun));
}

export function showBanner(text) {
  setText(byId('banner'), text || '');
  byId('banner').hidden = !text;
}
