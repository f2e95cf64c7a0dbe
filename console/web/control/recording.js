// Zero, record and mark.
import {element, field, onPress, remember, setText} from '../dom.js';
import {counted} from '../format.js';
import {call} from '../link.js';

const LABELS = ['campaign', 'propeller', 'operator'];

/** Those that are filled in; the rig file gives the others. */
export const runLabels = () =>
  Object.fromEntries(LABELS.map(id => [id, field(id).value.trim() || undefined]));

let isRecording = false; // As the button shows it.

async function startOrEnd() {
  if (!isRecording)
    return call('run.start', {name: field('run-name').value.trim() || undefined, ...runLabels()});
  const run = await call('run.stop');
  return `Run ${run.id} has ended with ${counted(run.points.length, 'point')}.`;
}

export function setUpRecording() {
  LABELS.forEach(remember);
  onPress(element('record'), startOrEnd);
  onPress(element('zero'), () => call('zero').then(() => 'Zero taken.'));
  onPress(element('mark'), async () => {
    await call('mark', {text: field('mark-text').value.trim() || 'mark'});
    field('mark-text').value = '';
    return 'Marked.';
  });
}

/** @param {Status | null} status */
export function showRecording(status) {
  if (!status) return;
  isRecording = status.run !== null;
  setText(element('record'), isRecording ? 'End run' : 'Record');
  field('run-name').disabled = isRecording;
  field('mark').disabled = !isRecording;
}
