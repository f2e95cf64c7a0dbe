// One key marks the inception or the desinence of each type of cavitation.
import {attempt, element, field, make, remember} from '../dom.js';
import {fixed, onDynamometer, words} from '../format.js';
import {call} from '../link.js';

const TYPES = ['tip_vortex', 'hub_vortex', 'back_sheet', 'face', 'bubble', 'cloud', 'root'];

/** @param {number} index @param {boolean} withShift */
function mark(index, withShift) {
  const event = withShift || field('desinence').checked ? 'desinence' : 'inception';

  attempt(/** @type {HTMLElement} */ (element('inception-keys').children[index]), async () => {
    const {data} = await call('inception', {type: TYPES[index], event,
      procedure: field('procedure').value, dynamometer: field('dynamometer').value || undefined});
    return `${words(TYPES[index])} ${event} marked${onDynamometer(data)} ` +
      `at σn = ${fixed(data && data.sigma_n, 3)}.`;
  });
}

/** @param {KeyboardEvent} event */
function takeKey(event) {
  const digit = /^Digit([1-7])$/.exec(event.code);
  const isTyping = event.target instanceof HTMLInputElement && event.target.type !== 'checkbox';
  const isShown = element('inception-panel').offsetParent !== null;

  if (digit && isShown && !isTyping && !event.repeat && !event.ctrlKey && !event.altKey &&
      !event.metaKey) mark(Number(digit[1]) - 1, event.shiftKey);
}

export function setUpInception() {
  remember('procedure');
  element('inception-keys').append(...TYPES.map((type, index) =>
    make('button', {onclick: (/** @type {MouseEvent} */ event) => mark(index, event.shiftKey)},
      make('kbd', {}, String(index + 1)), words(type))));
  addEventListener('keydown', takeKey);
}

/** @param {Status | null} status @param {Live | undefined} live */
export function showInception(status, live) {
  if (!status || !live) return;
  element('inception-panel').hidden = !('p' in live);
  for (const key of element('inception-keys').querySelectorAll('button'))
    key.disabled = !status.run;
}
