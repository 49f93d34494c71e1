// The forms that make or move a task.

import { useSession } from '../base/api.js';
import { localInput } from '../base/format.js';
import { taskLink } from '../base/route.js';
import { all, el, h } from '../base/view.js';
import { Dialog, Field } from './dialogs.js';

export const referenceTo = (task) => ({ queue: task.queue, task_id: task.id });

/** Without a `queue`, it asks for one. */
export const TaskFields = ({ queue }) =>
  all(
    !queue && h(Field, { label: 'Queue', name: 'queue', required: true, wide: true,
      hint: 'A queue exists from its first task.' }),
    h(Field, { label: 'Payload', name: 'payload', lines: 5, placeholder: '{"order": 1042}' }),
    h(Field, { label: 'Metadata', name: 'metadata', lines: 2, placeholder: 'key=value',
      hint: 'One pair on each line.' }),
    h(Field, { label: 'Priority', name: 'priority', type: 'number', min: -1000, max: 1000,
      placeholder: '0' }),
    h(Field, { label: 'Group key', name: 'group_key' }),
  );

/** What `TaskFields` holds, as the API takes it. */
export function taskOf(fields) {
  const pairs = fields.metadata.split('\n').filter((line) => line.trim()).map((line) => {
    const at = line.indexOf('=');
    if (at < 0) throw new Error(`the metadata line "${line}" must be key=value`);
    return [line.slice(0, at), line.slice(at + 1)];
  });
  return {
    queue: fields.queue,
    payload: fields.payload,
    metadata: Object.fromEntries(pairs),
    priority: Number(fields.priority),
    group_key: fields.group_key,
  };
}

export function PushDialog({ queue }) {
  const { change } = useSession();
  async function work(fields) {
    const { task, duplicate } = await change('Push', {
      ...taskOf({ queue, ...fields }),
      delay_millis: fields.delay ? Math.round(1000 * fields.delay) : null,
      dedup_key: fields.dedup_key,
    });
    return [
      duplicate ? 'Nothing was pushed: its key was used by task ' : 'Pushed task ',
      el('a', { href: taskLink(task.queue, task.id) }, task.id),
    ];
  }
  return h(Dialog, { title: 'Push a task', verb: 'Push', work },
    el('.fields',
      h(TaskFields, { queue }),
      h(Field, { label: 'Delay in seconds', name: 'delay', type: 'number', min: 0, step: 'any',
        placeholder: '0' }),
      h(Field, { label: 'Deduplication key', name: 'dedup_key' })));
}

export function RescheduleDialog({ task }) {
  const { change } = useSession();
  async function work({ time }) {
    await change('Reschedule', {
      reference: referenceTo(task),
      schedule_time: new Date(time).toISOString(),
    });
    return 'Rescheduled the task';
  }
  const suggested = task.state === 'scheduled' ? task.schedule_time : Date.now() + 36e5;
  return h(Dialog, { title: 'Reschedule the task', verb: 'Reschedule', work },
    task.state === 'leased' && el('p', 'This ends its lease, and its consumer may still be at work.'),
    h(Field, { label: 'Deliver at', name: 'time', type: 'datetime-local', step: 1, required: true,
      max: '9999-12-30T23:59:59', value: localInput(new Date(suggested)),
      hint: `In ${Intl.DateTimeFormat().resolvedOptions().timeZone}.` }));
}
