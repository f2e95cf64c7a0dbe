// The strip charts.
import {Strip} from '../charts/strip.js';
import {element, field, remember, setText} from '../dom.js';
import {times} from '../format.js';
import {onSnapshot} from '../link.js';

const KEPT_S = 120;
const MOST_ROWS = 20000;
const LONGEST_STEP_S = 1; // A longer one is a gap.

/** In the order of a row's values. */
const QUANTITIES = [
  {label: 'V, m/s', factor: 1, leastSpan: 0.1},
  {label: 'n, 1/s', factor: 1, leastSpan: 0.5},
  {label: 'Thrust, N', factor: 1, leastSpan: 0},
  {label: 'Torque, Nm', factor: 1, leastSpan: 0},
  {label: 'p, kPa', factor: 1e-3, leastSpan: 1},
];

/** @type {StripRow[]} */
let rows = [];
/** @type {Strip[]} */
let strips = [];
let hasNews = false;

export function setUpStrips() {
  remember('strip-span');
  onSnapshot((snapshot, isNewStream) => {
    rows = (isNewStream ? [] : rows).concat(snapshot.rows).slice(-MOST_ROWS);
    rows = rows.filter(([t]) => t >= rows[rows.length - 1][0] - KEPT_S);
    hasNews = hasNews || isNewStream || snapshot.rows.length > 0;
    setText(element('strip-kind'), snapshot.has_peaks ? 'loads with every peak' : 'means only');
  });
}

/** @param {StripRow[]} shown @param {number} index @param {number} nowS */
function bandOf(shown, index, nowS) {
  const {factor} = QUANTITIES[index];
  /** @type {import('../charts/strip.js').Sample[]} */
  const samples = [];

  shown.forEach((row, at) => {
    if (at > 0 && row[0] - shown[at - 1][0] > LONGEST_STEP_S)
      samples.push([row[0] - nowS, null, null]);
    samples.push([row[0] - nowS,
      times(row[2 + 2 * index], factor), times(row[3 + 2 * index], factor)]);
  });
  return samples;
}

export function showStrips() {
  if (!hasNews) return;
  hasNews = false;

  const dynamometer = /** @type {HTMLSelectElement} */ (element('dynamometer')).selectedIndex;
  const spanS = Number(field('strip-span').value);
  const nowS = rows.length ? rows[rows.length - 1][0] : 0;
  const shown = rows.filter(row => row[1] === dynamometer && row[0] >= nowS - spanS);
  const count = QUANTITIES.length - (shown.some(row => row[row.length - 1] !== null) ? 0 : 1);

  if (strips.length !== count) {
    for (const strip of strips) strip.remove();
    strips = QUANTITIES.slice(0, count).map(({label, leastSpan}, index) =>
      new Strip(element('strips'), label, index === count - 1, leastSpan));
  }
  strips.forEach((strip, index) => strip.show(bandOf(shown, index, nowS), -spanS, 0));
}
