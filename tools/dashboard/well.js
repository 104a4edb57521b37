// The plasma in its well, from the final curve of a trap fit.
/* global Dygraph */
import {colour, draw, short} from './charts.js';
import {byId} from './panels.js';

const BAR_PX = 16;

// Between two lines, wherever there is plasma.
function fillPlasma(canvas, graph, trap, upper, lower) {
  const inside = [...trap.z_m.keys()].filter((i) => trap.radius_m[i] > 0);
  const trace = (values) => (i) =>
    canvas.lineTo(...graph.toDomCoords(1e3 * trap.z_m[i], values[i]));
  canvas.beginPath();
  inside.forEach(trace(upper));
  inside.reverse().forEach(trace(lower));
  canvas.fillStyle = colour('--plasma');
  canvas.fill();
}

function drawElectrodes({drawingContext: canvas, plotArea: area, dygraph: graph}, electrodes) {
  Object.assign(canvas, {font: '12px system-ui, sans-serif', textAlign: 'center'});
  for (const {from_m: from, to_m: to, volts, ramped} of electrodes) {
    const [left, right] = [from, to].map((end) => graph.toDomXCoord(1e3 * end));
    const label = `${Number(volts.toPrecision(4))} V`;
    canvas.fillStyle = colour(ramped ? '--fitted' : '--faint');
    canvas.fillRect(left + 1, area.y, Math.max(right - left - 2, 1), BAR_PX);
    canvas.fillStyle = colour('--page');
    if (canvas.measureText(label).width < right - left - 4) {
      canvas.fillText(label, (left + right) / 2, area.y + BAR_PX - 4);
    }
  }
}

// The well is often a small dent in the electrodes' potential, so the axis is fitted to it. It is
// turned round for negative particles, whose well then looks like one too.
function potentialRange({vacuum_V: vacuum, total_V: total}) {
  const own = total.map((volts, i) => Math.abs(volts - vacuum[i]));
  const centre = own.indexOf(Math.max(...own));
  const sign = total[centre] < vacuum[centre] ? -1 : 1;
  const energies = total.map((volts) => sign * (volts - vacuum[centre]));
  const depth = Math.min(
    Math.max(...energies.slice(0, centre + 1)), Math.max(...energies.slice(centre)));
  return [-0.4, 2.2].map((share) => vacuum[centre] + sign * share * depth);
}

export function drawWell(curve) {
  const trap = curve && curve.trap;
  byId('trap').hidden = !trap;
  if (!trap) {
    ['well', 'shape'].forEach((id) => draw(id, []));
    return;
  }
  const {z_m: places, electrodes, radius_m: radii} = trap;
  const ends = [...places, ...electrodes.flatMap((each) => [each.from_m, each.to_m])];
  const shared = {
    dateWindow: [1e3 * Math.min(...ends), 1e3 * Math.max(...ends)],
    interactionModel: {},
    highlightCircleSize: 0,
  };
  draw('well', places.map((z, i) => [1e3 * z, trap.total_V[i], trap.vacuum_V[i]]), {
    ...shared,
    labels: ['z', 'total', 'vacuum'],
    colors: [colour('--counts'), colour('--faint')],
    series: {total: {strokeWidth: 2}, vacuum: {strokePattern: [5, 4]}},
    ylabel: 'on axis (V)',
    axes: {
      x: {drawAxis: false},
      y: {valueRange: potentialRange(trap), axisLabelFormatter: short, pixelsPerLabel: 25},
    },
    underlayCallback: (canvas, area, graph) =>
      fillPlasma(canvas, graph, trap, trap.total_V, trap.vacuum_V),
    plotter: [Dygraph.Plotters.linePlotter, (event) => drawElectrodes(event, electrodes)],
  });
  const [upper, lower] = [1e3, -1e3].map((scale) => radii.map((radius) => scale * radius));
  const widest = Number(Math.max(...upper).toPrecision(2));
  const ticker = () => [-widest, 0, widest].map((v) => ({v, label: short(v)}));
  draw('shape', places.map((z, i) => [1e3 * z, upper[i], lower[i]]), {
    ...shared,
    labels: ['z', 'upper', 'lower'],
    colors: [colour('--counts')],
    xlabel: 'z (mm)',
    ylabel: 'r (mm)',
    axes: {y: {valueRange: [-1.2 * widest, 1.2 * widest], ticker}},
    underlayCallback: (canvas, area, graph) => fillPlasma(canvas, graph, trap, upper, lower),
  });
}
