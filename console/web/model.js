// Fields and flags as the page shows them. What they are comes from the server's tables.
import {make} from './dom.js';
import {times, words} from './format.js';
import {fields, flags} from './tables.js';

/** The results that have an uncertainty, such as J and KT. */
export const coefficients =
  Object.values(fields).filter(each => each.has_u95 && !each.is_measured);

/** The value that the field's label names: 10 KQ for KQ.
 * @param {Values | null | undefined} values @param {Field} field */
export const valueOf = (values, {key, factor}) => times(values && values[key], factor);

/** In a tunnel, curves are against the corrected J, and so are the points beside them.
 * @template {Condition} Shape @param {Shape} point @param {boolean} corrected @returns {Shape} */
export const inOpenWater = (point, corrected) => corrected && typeof point.J_corrected === 'number'
  ? {...point, J: point.J_corrected, eta0: point.eta0_corrected} : point;

/** Whether it lights a lamp, or is counted above the diagram. An unknown flag does both.
 * @param {string} name @param {'lamp' | 'tally'} use */
export function flagIsShown(name, use) {
  const flag = flags[name];
  return !flag || flag[use];
}

/** Its tooltip says what the flag means, and what to do.
 * @param {string} name @param {string} className */
export function flagElement(name, className, text = words(name)) {
  const flag = flags[name];
  const title = !flag ? '' : `${words(name)}: ${flag.meaning}. ` +
    `${flag.excludes ? 'Analyses leave the point out. ' : ''}${flag.advice}`;

  return make('span', {className, title}, text);
}
