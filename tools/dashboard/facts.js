// What a final result has beside its temperature: the plasma, other readings and the error budget.
import {byId, element, setText} from './panels.js';
import {hasTemperature, measured, unit} from './words.js';

const BUDGET = {
  counting_error: 'Counting',
  length_error: 'Length',
  particles_error: 'Particle number',
  radius_error: 'Radius',
  efficiency_error: 'Efficiency',
  gain_error: 'Barrier gain',
  solver_error: 'Solver',
  clusters_error: 'Counts per particle',
  response_error: 'Response time',
  ramp_error: 'Ramp',
};

const millimetres = (metres) => `${Number((1e3 * metres).toPrecision(3))} mm`;

function temperature(result, name) {
  const other = {
    temperature_K: result[`${name}_temperature_K`], interval_K: result[`${name}_interval_K`],
  };
  return hasTemperature(other) && other.interval_K &&
    `${measured(other).value} ${unit.name} (${measured(other).interval})`;
}

// Other models only repeat the length and density that they were given, or assumed.
function plasmaRows(result) {
  if (result.model !== 'trap' || !hasTemperature(result)) {
    return [];
  }
  const density = (1e-6 * result.density_per_m3).toExponential(2).replace('+', '');
  return [
    ['Plasma', `${millimetres(result.length_m)} long, ${density} /cm³`],
    ['Onset', `${result.onset_V.toFixed(3)} V (expected: ${result.expected_onset_V.toFixed(3)})`],
  ];
}

function factRows(result) {
  const [collisionless, collisional] =
    ['collisionless', 'collisional'].map((name) => temperature(result, name));
  return [
    ...plasmaRows(result),
    ['Before the ramp', collisionless && `${collisionless} without collisions`],
    [collisionless ? '' : 'Before the ramp', collisional && `${collisional} with fast collisions`],
    ['Beck’s fit', result.model !== 'beck' && temperature(result, 'beck')],
  ].filter(([, text]) => text)
    .flatMap(([name, text]) => [element('dt', name), element('dd', text)]);
}

function budgetRows(result) {
  const keys = Object.keys(BUDGET).filter((key) => result[key] > 0);
  const largest = Math.max(...keys.map((key) => result[key]));
  const rows = keys.flatMap((key) => {
    const share = element('dd', `${(100 * result[key]).toFixed(1)}%`, 'share');
    share.style.setProperty('--share', result[key] / largest);
    return [element('dt', BUDGET[key]), share];
  });
  return rows.length > 0 ? [element('dt', 'Error budget', 'heading'), ...rows] : [];
}

export function showFacts(result) {
  const rows = result ? [...factRows(result), ...budgetRows(result)] : [];
  setText(byId('facts-title'), result ? `Run ${result.run} in detail` : '');
  byId('facts').replaceChildren(...rows);
  byId('findings').hidden = rows.length === 0;
}
