// The table behind each plot, in the form that csv.js takes.
import {binsOf} from './charts.js';
import {shotWarnings} from './warnings.js';
import {hasTemperature, inUnit, unit} from './words.js';

const fields = (...names) => Object.fromEntries(names.map((name) => [name, (row) => row[name]]));

// A parameter may be named as another column is.
function headingOf(name, unitName, taken) {
  const heading = unitName ? `${name}_${unitName}` : name;
  return heading in taken ? `parameter_${heading}` : heading;
}

function temperatureColumns() {
  const column = (kelvin) => (row) => (hasTemperature(row) ? inUnit(kelvin(row)) : null);
  return {
    [`temperature_${unit.name}`]: column((row) => row.temperature_K),
    [`low_${unit.name}`]: column((row) => row.interval_K[0]),
    [`high_${unit.name}`]: column((row) => row.interval_K[1]),
  };
}

const WARNING_COLUMNS = {
  doubtful: (row) => Boolean(row.doubtful) || shotWarnings(row).length > 0,
  warnings: (row) => (row.warnings || []).join(' '),
};

export function curveTable(run, curve) {
  const rampSign = curve && curve.ramp_sign;
  return {
    rows: binsOf(curve),
    columns: {
      run: () => run,
      [rampSign ? 'ramp_V' : 'barrier_V']: (bin) => bin.centre_V * (rampSign || 1),
      ...fields('width_V', 'counts', 'fitted', 'residual_sigma', 'in_window'),
      ...(curve && curve.noise && fields('noise_variance')),
    },
  };
}

export const estimatesTable = (run, estimates) => ({
  rows: estimates,
  columns: {run: () => run, ...fields('counts_used'), ...temperatureColumns(), ...WARNING_COLUMNS},
});

export function wellTable(run, curve) {
  const {trap = {z_m: []}} = curve || {};
  const electrodeAt = (z) => trap.electrodes.find((each) => each.from_m <= z && z <= each.to_m);
  return {
    rows: [...trap.z_m.keys()],
    columns: {
      run: () => run,
      ...Object.fromEntries(
        ['z_m', 'vacuum_V', 'total_V', 'radius_m'].map((name) => [name, (i) => trap[name][i]])),
      electrode_V: (i) => (electrodeAt(trap.z_m[i]) || {}).volts,
    },
  };
}

// One for each name and unit, so that no number stands under another's unit.
function parameterColumns(results, taken) {
  const columns = {};
  for (const [name, given] of results.flatMap((each) => Object.entries(each.parameters || {}))) {
    columns[headingOf(name, given.unit, taken)] = ({parameters}) =>
      (parameters && parameters[name] && parameters[name].unit === given.unit
        ? parameters[name].value : null);
  }
  return columns;
}

export function runsTable(results) {
  const columns = {
    ...fields('run'),
    revision: (row) => ('revision' in row ? row.revision : 0),
    ...fields('shot_id', 'started_s', 'status'),
    ...temperatureColumns(),
    ...fields('counts_used', 'model', 'p_value'),
    ...WARNING_COLUMNS,
    ...fields('file', 'sweep', 'note'),
  };
  return {rows: results, columns: {...columns, ...parameterColumns(results, columns)}};
}

// A row for each point, followed by one for each of its runs.
export function scanTable(scan) {
  const columns = {
    kind: (row) => row.method || 'run',
    ...fields('run', 'revision', 'shot_id', 'run_count', 'status'),
    ...temperatureColumns(),
    ...fields('p_value'),
    ...WARNING_COLUMNS,
    ...fields('reason'),
  };
  const heading = scan ? headingOf(scan.parameter, scan.unit, columns) : '';
  return {
    rows: (scan ? scan.points : [])
      .flatMap((point) => [point, ...point.runs.map((run) => ({...run, value: point.value}))]),
    columns: {[heading]: (row) => row.value, ...columns},
  };
}
