// What is said against a result: alarms about its shot, and standing notes about the set-up.
import {plain} from './words.js';

const known = {advice: {}, setup_warnings: []};

// From the reply to api/setup.
export const learnWarnings = (setup) => Object.assign(known, setup);

const isAboutSetup = (name) => known.setup_warnings.includes(name);
const explained = (name, text = known.advice[name]) => `${plain(name)}: ${text || ''}`;

export const shotWarnings = (result) =>
  (result.warnings || []).filter((name) => !isAboutSetup(name));
export const setupWarnings = (result) => (result.warnings || []).filter(isAboutSetup);

export function alarms(result) {
  const lines = shotWarnings(result).filter((name) => name !== result.status)
    .map((name) => explained(name));
  if (result.status !== 'ok') {
    lines.unshift(explained(result.status, result.message));
  }
  if (result.stored === false && result.state !== 'open') {
    lines.push(explained('not_stored', 'This run was not wholly on the disk when it ended.'));
  }
  return lines;
}

export function standingNotes(result) {
  return [
    ...setupWarnings(result).map((name) => `Set-up, ${explained(name)}`),
    ...(result.notes || []).map((note) => `Note: ${note}`),
    ...(result.raw_data === 'pruned' ? ['Its raw data has been pruned.'] : []),
  ];
}
