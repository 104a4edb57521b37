// Numbers and names as people read them.

const MEV_PER_K = 8.617333262e-2;

// To two digits of the interval's half width.
function measured(result, scale) {
  const [low, high] = result.interval_K.map((end) => end * scale);
  const places = Math.min(Math.max(1 - Math.floor(Math.log10((high - low) / 2)), 0), 6);
  return {
    value: (result.temperature_K * scale).toFixed(places),
    interval: `${low.toFixed(places)} to ${high.toFixed(places)}`,
  };
}

export const inKelvin = (result) => measured(result, 1);
export const inMeV = (result) => measured(result, MEV_PER_K);
export const hasTemperature = (result) => Boolean(result) && result.temperature_K != null;
export const isProvisional = (result) => Boolean(result) &&
  (result.warnings || []).includes('provisional');
export const plain = (name) => name.replace(/_/g, ' ');

export function headline(result) {
  return hasTemperature(result) ? `${inKelvin(result).value} K` : plain(result.status);
}

// For where the headline stands alone.
export const summary = (result) =>
  headline(result) + (isProvisional(result) ? ' (provisional)' : '');

export function fileOf({file, sweep, sweeps}) {
  return sweep ? `${file}, sweep ${sweep} of ${sweeps}` : file || '';
}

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
