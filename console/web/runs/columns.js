// Columns for tables of points.
import {make} from '../dom.js';
import {fixed, interval, isKnown, significant} from '../format.js';
import {coefficients, valueOf} from '../model.js';

/** @param {Field} field @returns {import('../dom.js').Column<Point>} */
export const fieldColumn = (field, withInterval = false) => ({
  label: field.unit ? `${field.label}, ${field.unit}` : field.label,
  cell: point => {
    const value = valueOf(point, field);
    const U95 = withInterval ? valueOf(point.U95, field) : null;

    return [field.decimals < 0 ? significant(value, -field.decimals) : fixed(value, field.decimals),
      isKnown(U95) ? make('small', {}, `±${interval(U95)}`) : ''];
  },
});

/** Those that any of the points has.
 * @param {Point[]} points */
export const coefficientsOf = points =>
  coefficients.filter(({key}) => points.some(point => key in point));
