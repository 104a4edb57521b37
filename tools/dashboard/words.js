// Numbers and names as people read them.

const PER_KELVIN = {K: 1, eV: 1.380649e-23 / 1.602176634e-19, meV: 1.380649e-20 / 1.602176634e-19};

// The unit is kept in the address, so that it outlasts a reload and goes with a link.
const linked = new URLSearchParams(location.search).get('unit');
export const unit = {name: Object.keys(PER_KELVIN).includes(linked) ? linked : 'K'};

export function chooseUnit(name) {
  unit.name = name;
  history.replaceState(null, '', `?unit=${name}`);
}

export const inUnit = (kelvin) => kelvin * PER_KELVIN[unit.name];

// To two digits of the interval's half width.
export function measured(result, unitName = unit.name) {
  const scale = PER_KELVIN[unitName];
  const [low, high] = result.interval_K.map((end) => end * scale);
  const places = Math.min(Math.max(1 - Math.floor(Math.log10((high - low) / 2)), 0), 10);
  return {
    value: (result.temperature_K * scale).toFixed(places),
    interval: `${low.toFixed(places)} to ${high.toFixed(places)}`,
  };
}

export const hasTemperature = (result) => Boolean(result) && result.temperature_K != null;
export const isProvisional = (result) => Boolean(result) &&
  (result.warnings || []).includes('provisional');
export const plain = (name) => name.replace(/_/g, ' ');

export function headline(result) {
  return hasTemperature(result) ? `${measured(result).value} ${unit.name}` : plain(result.status);
}

// For where the headline stands alone.
export const summary = (result) =>
  headline(result) + (isProvisional(result) ? ' (provisional)' : '');

export function fileOf({file, sweep, sweeps}) {
  return sweep ? `${file}, sweep ${sweep} of ${sweeps}` : file || '';
}

export const parametersOf = ({parameters}) => Object.entries(parameters || {})
  .map(([name, given]) => `${name} = ${given.value} ${given.unit}`.trim()).join(', ');

export function refitOf({revision, latest_revision: latest}) {
  if (revision > 0) {
    return `refit ${revision}`;
  }
  return latest > 0 ? 'original; has a refit' : '';
}

// Swedish writes them as tpar runs does: 2026-12-20 14:03:59.
export const dateAndTime = (seconds) => new Date(1000 * seconds).toLocaleString('sv');

export function duration(seconds) {
  const [unit, size] = [['days', 86400], ['h', 3600], ['min', 60]]
    .find(([, each]) => seconds >= 2 * each) || ['s', 1];
  return `${Math.max(0, Math.floor(seconds / size))} ${unit}`;
}

export function amount(value, unit) {
  const [prefix, size] = [['T', 1e12], ['G', 1e9], ['M', 1e6], ['k', 1e3]]
    .find(([, each]) => value >= each) || ['', 1];
  return `${Number((value / size).toPrecision(3))} ${prefix}${unit}`;
}
