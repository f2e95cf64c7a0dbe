// The view "Open water": one test in full, against another or against the reference.
import {download, get, oneAtATime} from '../api.js';
import {Diagram, plotted} from '../charts/diagram.js';
import {element, field, fillTable, make, onPress, reasonOf} from '../dom.js';
import {fixed, times} from '../format.js';
import {onArchiveChange} from '../link.js';
import {numberColumn} from './columns.js';
import {loadReference, testsAmong} from './tests.js';

/** @type {Diagram} */
let diagram;

/** Keeps the choice, whose runs may have grown in number.
 * @param {string} id @param {HTMLOptionElement[]} options */
function offer(id, options) {
  const select = /** @type {HTMLSelectElement} */ (element(id));
  const [chosen] = select.selectedOptions;

  select.replaceChildren(...options);
  select.selectedIndex = Math.max(0,
    options.findIndex(each => chosen && each.text === chosen.text));
}

/** @param {string} id */
const chosenRuns = id => field(`${id}-runs`).value.trim() || field(id).value;

/** @param {OpenWater | null} test @param {OpenWater | null} other */
function showFacts(test, other) {
  /** @type {[string, (of: OpenWater) => string][]} */
  const facts = [
    ['Points', of => String(of.points.length)],
    ['Peak efficiency', of => fixed(of.eta0_max, 4)],
    ['J at the peak', of => fixed(of.J_at_eta0_max, 3)],
    ['J at zero thrust', of => fixed(of.J0, 3)],
  ];
  /** @param {string} label @param {OpenWater | null} of
   * @returns {import('../dom.js').Column<typeof facts[0]>[]} */
  const column = (label, of) => of ? [{label, cell: ([, value]) => [value(of)]}] : [];

  fillTable(element('test-facts'), [{label: '', isText: true, cell: ([name]) => [name]},
    ...column('Test', test), ...column('Compared', other)], test ? facts : []);
}

/** @param {OpenWater | null} test */
function showPoints(test) {
  /** @param {Point} point */
  const at = point => plotted(point, Boolean(test && test.wall_corrected));

  fillTable(element('test-points'), [
    {label: 'Run', isText: true,
      cell: ({run, point}) => [make('a', {href: `#runs/${run}`}, `${run}.${point}`)]},
    numberColumn('n, 1/s', point => point.n, 2),
    numberColumn(test && test.wall_corrected ? 'J_c' : 'J', point => at(point).J, 4),
    numberColumn('K_T', point => point.KT, 4),
    numberColumn('10K_Q', point => times(point.KQ, 10), 4),
    numberColumn(test && test.wall_corrected ? 'η_0c' : 'η_0', point => at(point).eta0, 4),
  ], test ? test.points : []);
  element('test-left-out').replaceChildren(...((test && test.left_out) || [])
    .map(({run, point, reason}) =>
      make('li', {}, `Left out: run ${run}${point ? `, point ${point}` : ''}: ${reason}`)));
}

export const openComparison = oneAtATime(async () => {
  /** @type {string[]} */
  const problems = [];
  /** @param {string} path @param {import('../api.js').Query} query */
  const ask = (path, query) => get(path, query).catch(error => { problems.push(reasonOf(error)); });
  /** @param {string} runs @returns {Promise<OpenWater | null>} */
  const analyse = async runs =>
    (runs && await ask('openwater', {runs, dynamometer: field('dynamometer').value})) || null;
  const tests = testsAmong(await ask('runs', {}) || []);
  const reference = await loadReference();

  offer('test', tests.map(each => new Option(each.label, each.runs)));
  offer('other', [new Option(reference ? 'the reference' : 'nothing', ''),
    ...tests.map(each => new Option(each.label, each.runs))]);

  const otherRuns = chosenRuns('other');
  const test = await analyse(chosenRuns('test'));
  const other = otherRuns ? await analyse(otherRuns) : reference;

  diagram.show({test, reference: other, referenceName: otherRuns && `runs ${otherRuns}`});
  showFacts(test, other);
  showPoints(test);
  element('test-warnings').replaceChildren(...[...problems, ...(test ? test.warnings : [])]
    .map(text => make('p', {className: 'caution'}, text)));
});

export function setUpComparison() {
  diagram = new Diagram(element('test-diagram'), false);
  element('test-form').onchange = openComparison;
  element('test-form').onsubmit = event => event.preventDefault();
  onPress(element('report'), () => download('report', {runs: chosenRuns('test')}));
  onArchiveChange(() => element('openwater-view').hidden || openComparison());
}
