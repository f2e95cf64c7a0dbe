// Plans: a dry run when a file is chosen, then the start, and progress.
import {attempt, element, field, onPress, setText} from '../dom.js';
import {NO_VALUE, counted, duration, isKnown} from '../format.js';
import {call} from '../link.js';
import {runLabels} from './recording.js';

const LARGEST_PLAN_BYTES = 500000;

/** @type {{name: string, text: string} | null} The chosen file, once it has passed its check. */
let checked = null;

/** As spreadsheets save it: UTF-8, UTF-16 or Windows-1252.
 * @param {Uint8Array} bytes */
function decode(bytes) {
  const encoding = bytes[0] === 0xff || bytes[1] === 0 ? 'utf-16le' :
    bytes[0] === 0xfe || bytes[0] === 0 ? 'utf-16be' : 'utf-8';
  try {
    return new TextDecoder(encoding, {fatal: true}).decode(bytes);
  } catch (error) {
    return new TextDecoder('windows-1252').decode(bytes);
  }
}

async function check() {
  const [file] = field('plan-file').files || [];

  checked = null;
  setText(element('plan-check'), '');
  if (!file) return;
  if (file.size > LARGEST_PLAN_BYTES) throw new Error(`${file.name} is too large for a plan`);

  const plan = {name: file.name, text: decode(new Uint8Array(await file.arrayBuffer()))};
  const dryRun = await call('plan.check', plan).catch(error => {
    field('plan-file').value = ''; // So that the same file can be chosen again, once mended.
    throw error;
  });
  checked = plan;
  setText(element('plan-check'), [
    `Checked: ${counted(dryRun.rows.length, 'row')}, about ${duration(dryRun.duration_s)}.`,
    ...dryRun.warnings].join(' ▲ '));
}

async function resume() {
  await call('plan.resume', {carriage_at_start: field('at-start').checked});
  field('at-start').checked = false;
}

export function setUpPlan() {
  element('plan-file').onchange = () => attempt(element('plan-file'), check);
  onPress(element('plan-start'), () => call('plan.start', {...checked, ...runLabels()}));
  onPress(element('plan-pause'), () => call('plan.pause'));
  onPress(element('plan-resume'), resume);
  onPress(element('plan-abort'), () => call('plan.abort'));
}

/** @param {Plan} plan */
function progressInWords(plan) {
  if (plan.state === 'finished') return `Finished all ${counted(plan.rows, 'row')}.`;
  const place = `Row ${plan.row} of ${plan.rows}`;
  if (plan.state !== 'running')
    return `${place}: ${plan.state}${plan.reason ? `; ${plan.reason}` : ''}`;
  const left = isKnown(plan.remaining_s) ? `; ${duration(plan.remaining_s)} left` : '';
  return `${place}: ${plan.step}${left}`;
}

/** @param {Status | null} status */
export function showPlan(status) {
  if (!status) {
    if (!element('plan-progress').hidden) setText(element('plan-state'), NO_VALUE);
    return;
  }
  const {plan} = status;
  const state = plan ? plan.state : '';
  const isArmed = status.state === 'armed' && !status.stopping;

  element('plan-panel').hidden = status.drives.length === 0;
  Object.assign(element('plan-progress'), {hidden: !plan}, plan &&
    {max: plan.rows, value: state === 'finished' ? plan.rows : plan.row - 1});
  setText(element('plan-name'), plan ? plan.name : '');
  setText(element('plan-state'), plan ? progressInWords(plan) : '');
  element('at-start-label').hidden = state !== 'paused';
  element('plan-file').hidden = element('plan-check').hidden = state === 'running';
  field('plan-start').disabled = !checked || !isArmed || state === 'running';
  field('plan-pause').disabled = state !== 'running';
  field('plan-resume').disabled = state !== 'paused' || !isArmed;
  field('plan-abort').disabled = state !== 'running' && state !== 'paused';
}
