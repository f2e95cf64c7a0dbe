// Columns for tables of points.
import {make} from '../dom.js';
import {fixed, interval, isKnown, times} from '../format.js';

/** @param {string} label @param {(point: Point) => Value} value @param {number} decimals
 * @returns {import('../dom.js').Column<Point>} */
export const numberColumn = (label, value, decimals) =>
  ({label, cell: point => [fixed(value(point), decimals)]});

/** With its interval.
 * @param {string} label @param {keyof Coefficients} key
 * @returns {import('../dom.js').Column<Point>} */
export const intervalColumn = (label, key, factor = 1) => ({label, cell: point => {
  const U95 = times(point.U95 && point.U95[key], factor);
  return [fixed(times(point[key], factor), 4),
    isKnown(U95) ? make('small', {}, `±${interval(U95)}`) : ''];
}});
