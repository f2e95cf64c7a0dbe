// Tests: the runs that share a campaign and a propeller.
import {get} from '../api.js';
import {reasonOf, tell} from '../dom.js';

/** @typedef {{label: string, runs: string, pointCount: number}} Test */

/** As "3-14,17".
 * @param {number[]} ids Ascending. */
function asRange(ids) {
  return ids.map((id, index) => {
    if (ids[index - 1] !== id - 1) return `,${id}`;
    return ids[index + 1] === id + 1 ? '' : `-${id}`;
  }).join('').slice(1);
}

/** The one with the latest run comes first.
 * @param {RunSummary[]} runs @returns {Test[]} */
export function testsAmong(runs) {
  /** @type {Map<string, RunSummary[]>} */
  const groups = new Map();

  for (const run of [...runs].reverse()) {
    const key = JSON.stringify([run.campaign, run.propeller]);
    groups.set(key, [run, ...(groups.get(key) || [])]);
  }
  return [...groups.values()].map(group => ({
    label: [group[0].campaign, group[0].propeller].filter(Boolean).join(', ') || 'no campaign',
    runs: asRange(group.map(run => run.id)),
    pointCount: group.reduce((sum, run) => sum + run.point_count, 0),
  }));
}

/** @type {OpenWater | null | undefined} */
let reference;

/** The curve that the console was started with, or null. */
export async function loadReference() {
  if (reference === undefined)
    await get('reference').then(curve => { reference = curve; },
      error => tell(`✕ No reference curve: ${reasonOf(error)}`, true));
  return reference || null;
}
