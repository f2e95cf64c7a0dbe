// The view "Runs": the list, and the run that is picked from it.
import {download, get, oneAtATime} from '../api.js';
import {element, field, make, onPress, reasonOf, setCurrent, setText} from '../dom.js';
import {counted, duration, localTime} from '../format.js';
import {onArchiveChange} from '../link.js';
import {MAIN_DYNAMOMETER, dynamometersOf, propellersInWords} from '../model.js';
import {exportFormats} from '../tables.js';
import {setUpPoints, showPoints} from './points.js';
import {setUpTraces, showTraces, shownSpan} from './traces.js';

const MOST_LISTED = 300;

/** @type {RunSummary[]} The latest first. */
let runs = [];
let wantedId = 0;
let shownId = 0;

/** @param {RunSummary} run */
const titleOf = run => `Run ${run.id}${run.name ? `: ${run.name}` : ''}`;

/** @param {RunSummary} run */
const remarksOn = run => [run.state !== 'complete' && `▲ ${run.state}`,
  run.gaps.length > 0 && `▲ ${counted(run.gaps.length, 'gap')}`];

/** @param {(string | false | null)[]} parts */
const joined = parts => parts.filter(Boolean).join(' · ');

/** @param {RunSummary} run */
function listItem(run) {
  const link = make('a', {href: `#runs/${run.id}`}, make('span', {}, titleOf(run)),
    make('span', {className: 'note'},
      joined([run.simulated && 'simulated', propellersInWords(run)])),
    make('span', {className: 'note'}, joined([...remarksOn(run),
      localTime(run.started_utc).slice(0, -3), counted(run.point_count, 'point')])));

  setCurrent(link, run.id === shownId);
  return make('li', {}, link);
}

function showList() {
  const filter = field('run-filter').value.trim().toLowerCase();
  const matching = runs.filter(run => joined([titleOf(run), run.campaign, propellersInWords(run),
    run.operator, run.notes, run.state, run.simulated && 'simulated', localTime(run.started_utc)])
    .toLowerCase().includes(filter));
  const hadFocus = element('run-list').contains(document.activeElement);

  element('run-list').replaceChildren(...matching.slice(0, MOST_LISTED).map(listItem));
  setText(element('runs-note'), matching.length === 0 ? 'No runs.' :
    matching.length > MOST_LISTED ? `The latest ${MOST_LISTED} of ${matching.length}.` : '');
  const current = element('run-list').querySelector('a[aria-current]');
  if (hadFocus && current instanceof HTMLElement) current.focus();
}

/** @param {Run} run */
function showRun(run) {
  shownId = run.id;
  element('run').hidden = false;
  setText(element('run-title'), titleOf(run));
  setText(element('run-facts'), joined([...remarksOn(run), localTime(run.started_utc),
    `${duration(run.duration_s)} at ${Number(run.rate_hz.toPrecision(6))} Hz`, run.source,
    run.simulated && run.source !== 'simulated' && 'simulated',
    run.campaign, propellersInWords(run), run.operator, run.notes]));
  // Release 0.1.0 stored no id for the main dynamometer.
  for (const point of run.points)
    point.dynamometer = dynamometersOf(run).length ? point.dynamometer || MAIN_DYNAMOMETER : null;
  showPoints(run);
  showTraces(run);
}

const load = oneAtATime(async () => {
  try {
    runs = (await get('runs')).reverse();
    if (runs.length) showRun(await get('run', {run: wantedId || shownId || runs[0].id}));
    showList();
  } catch (error) {
    element('run').hidden = true;
    showList();
    setText(element('runs-note'), reasonOf(error));
  }
});

/** @param {number} id NaN for the one last shown, or else the latest. */
export function openRuns(id) {
  wantedId = id;
  load();
}

export function setUpRuns() {
  setUpTraces();
  setUpPoints(load);
  element('run-filter').oninput = showList;
  for (const {ending, label} of exportFormats)
    onPress(element('exports').appendChild(make('button', {value: ending}, label)),
      () => download('export', {run: shownId, format: ending, ...shownSpan()}));
  onPress(element('run-report'), () => download('report', {runs: shownId}));
  onArchiveChange(() => element('runs-view').hidden || load());
}
