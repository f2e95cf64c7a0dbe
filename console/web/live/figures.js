// The large figures, the steady lamp, and each load against its limit.
import {element, field, make, rebuild, setText, symbol} from '../dom.js';
import {
  NO_VALUE, fixed, interval, isKnown, quantity, shownUnit, significant, times,
} from '../format.js';

const NEAR_LIMIT = 0.8;

/** @type {{key: keyof Coefficients | 'V' | 'n' | 'T' | 'Q' | 'sigma_n', label: string,
 *          unit?: string, factor?: number, decimals?: number}[]} */
const FIGURES = [
  {key: 'V', label: 'V', unit: 'm/s'},
  {key: 'n', label: 'n', unit: '1/s', decimals: 2},
  {key: 'T', label: 'T', unit: 'N', decimals: 1},
  {key: 'Q', label: 'Q', unit: 'Nm', decimals: 2},
  {key: 'J', label: 'J'},
  {key: 'KT', label: 'K_T'},
  {key: 'KQ', label: '10K_Q', factor: 10},
  {key: 'eta0', label: 'η_0'},
  {key: 'sigma_n', label: 'σ_n'},
];

export function setUpFigures() {
  const tiles = FIGURES.map(({key, label, unit}) => make('div', {className: 'figure'},
    make('label', {className: 'label', htmlFor: `figure-${key}`}, symbol(label),
      make('small', {}, unit || '')),
    make('output', {id: `figure-${key}`, ariaLive: 'off'}, NO_VALUE),
    make('span', {id: `detail-${key}`, className: 'detail'})));

  element('steady').before(...tiles.slice(0, 4));
  element('steady').after(...tiles.slice(4));
}

/** The values of the dynamometer that the operator has picked.
 * @param {Live[]} all */
export function chosenLive(all) {
  const names = all.map(live => live.dynamometer || '');

  if (all.length) {
    rebuild(element('dynamometer'), names, () => names.map(name => new Option(name, name)));
    element('dynamometer').hidden = all.length < 2;
  }
  return all.find(live => (live.dynamometer || '') === field('dynamometer').value);
}

/** @param {Live} live @param {string} key @param {number} factor */
function detailOf(live, key, factor) {
  const U95 = live.U95 && live.U95[/** @type {keyof Coefficients} */ (key)];

  if (key === 'n' && isKnown(live.n)) return `${fixed(live.n * 60, 0)} rpm`;
  if (key === 'sigma_n' && 'p' in live) return `p ${quantity(live.p, 'Pa')}`;
  return isKnown(U95) ? `U95 ${interval(U95 * factor)}` : '';
}

/** @param {Live | undefined} live */
export function showFigures(live) {
  for (const {key, factor = 1, decimals = 3} of FIGURES) {
    const text = significant(live && times(live[key], factor), 4, decimals);

    setText(element(`figure-${key}`), text);
    element(`figure-${key}`).classList.toggle('long', text.length > 5);
    setText(element(`detail-${key}`), live ? detailOf(live, key, factor) : '');
  }
  element('steady').classList.toggle('on', Boolean(live && live.steady));
  setText(element('steady-word'), !live ? 'NO DATA' : live.steady ? '● STEADY' : '○ not steady');
  setText(element('steady-detail'),
    live && live.window_s > 0 ? `for ${fixed(live.window_s, 1)} s` : '');
}

/** @param {Status | null} status */
export function showLimits(status) {
  const list = element('limits');

  if (status) {
    element('limits-panel').hidden = status.limits.length === 0;
    rebuild(list, status.limits.map(each => each.channel), () => status.limits.map(({channel}) =>
      make('div', {}, make('span', {title: channel}, channel),
        make('div', {className: 'bar'}, make('div')), make('span', {className: 'amount'}))));
  }
  [...list.children].forEach((row, index) => {
    const {peak, limit, unit} = status ? status.limits[index] : {peak: null, limit: 1, unit: ''};
    const share = (peak || 0) / limit;
    const shown = shownUnit(unit);
    const [bar, amount] = /** @type {NodeListOf<HTMLElement>} */ (
      row.querySelectorAll('.bar > div, .amount'));

    row.className = share >= NEAR_LIMIT ? 'limit near' : 'limit';
    bar.style.width = `${Math.min(100, 100 * share)}%`;
    setText(amount, !status ? NO_VALUE : `${share >= NEAR_LIMIT ? '▲ ' : ''}` +
      `${significant(times(peak, shown.factor), 3, 1)} of ` +
      `${Number((limit * shown.factor).toPrecision(4))} ${shown.unit}`);
  });
}
