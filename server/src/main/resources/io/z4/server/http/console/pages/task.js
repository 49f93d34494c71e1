// One task.

import { useLive, useSession } from '../base/api.js';
import { count, size } from '../base/format.js';
import { MAX_SHOWN_BYTES, asHex, asJson, asText, bytesOf, isJson } from '../base/payload.js';
import { go, link, queueLink } from '../base/route.js';
import { all, el, h, useMemo, useTitle } from '../base/view.js';
import {
  Card, Empty, Facts, Heading, Progress, StateBadge, Tabs, none, whenExactly,
} from '../parts/blocks.js';
import { Action, Dialog } from '../parts/dialogs.js';
import { FINISHED } from '../parts/queue-forms.js';
import { RescheduleDialog, referenceTo } from '../parts/task-forms.js';

/** Each poll brings the whole payload. */
const POLL_MILLIS = 5000;

const MAX_SHOWN_METADATA = 500;

const VIEWS = [
  { view: 'json', label: 'JSON', show: asJson },
  { view: 'text', label: 'Text', show: asText },
  { view: 'hex', label: 'Hex', show: asHex },
];

export function Task({ parameters: { queue = '', id = '', view } }) {
  useTitle(`${id} · ${queue}`);
  const poll = useLive('Get', { reference: { queue, task_id: id } }, POLL_MILLIS);
  const task = poll.data;
  const isGone = poll.failure?.code === 'NOT_FOUND';
  return all(
    h(Heading, {
      trail: [['Queues', link('')], [queue, queueLink(queue, task?.state)]],
      title: id,
      badge: task && h(StateBadge, { state: isGone ? 'gone' : task.state }),
    }, task && !isGone && h(Actions, { task })),
    isGone
      ? h(Card, null, h(Empty, { title: 'This task is gone' },
        el('p', 'It has been acked, deleted or purged, or it never was in this queue.')))
      : h(Progress, { poll }),
    task && el('.split',
      el('.stack',
        task.last_error && h(Card, { title: 'Last error' }, el('pre.error', task.last_error)),
        h(Payload, { task, view })),
      el('.stack', h(Details, { task }), h(Metadata, task))),
  );
}

function Actions({ task }) {
  const { change } = useSession();
  const reference = referenceTo(task);
  async function runNow() {
    if (task.state === 'dead') {
      const redriven = (await change('Redrive', reference)).count > 0;
      return redriven ? 'The task is ready' : 'Not redriven: it is no longer dead, or another task has its key';
    }
    return `The task is ${(await change('Reschedule', { reference })).state}`;
  }
  async function remove() {
    await change('Delete', { reference });
    go(queueLink(task.queue, task.state));
    return 'Deleted the task';
  }
  const confirmRemoval = () =>
    h(Dialog, { title: 'Delete the task?', verb: 'Delete', danger: true, work: remove },
      el('p', 'This removes ', el('strong', task.id), ' for good.'));
  const confirmRun = () =>
    h(Dialog, { title: 'End its lease?', verb: 'Run now', work: runNow },
      el('p', 'A consumer holds this task and may still be at work on it, so it could run twice.'));
  const isFinished = FINISHED.includes(task.state);
  return all(
    h(Action, { kind: 'danger', dialog: confirmRemoval }, 'Delete'),
    h(Action, { disabled: isFinished || task.state === 'dead',
      dialog: () => h(RescheduleDialog, { task }) }, 'Reschedule'),
    h(Action, { kind: 'primary', disabled: isFinished || ['ready', 'blocked'].includes(task.state),
      ...(task.state === 'leased' ? { dialog: confirmRun } : { work: runNow }) }, 'Run now'),
  );
}

function Payload({ task, view }) {
  const bytes = useMemo(() => bytesOf(task), [task.id]);
  const views = useMemo(() => (isJson(task) ? VIEWS : VIEWS.slice(1)), [task.id]);
  const shown = views.find((each) => each.view === view) ?? views.at(task.payload_base64 ? -1 : 0);
  const text = useMemo(() => shown.show(bytes), [bytes, shown]);
  const tabs = views.map((each) => ({
    label: each.label,
    href: link('task', { queue: task.queue, id: task.id, view: each.view }),
    active: each === shown,
  }));

  function download() {
    const anchor = document.createElement('a');
    anchor.href = URL.createObjectURL(new Blob([bytes], { type: 'application/octet-stream' }));
    anchor.download = `${task.id}.bin`;
    anchor.click();
    URL.revokeObjectURL(anchor.href);
  }
  const part = bytes.length > MAX_SHOWN_BYTES ? `The first ${size(MAX_SHOWN_BYTES)} of ` : '';
  return h(Card, { title: 'Payload', aside: h(Tabs, { name: 'Views', tabs }) },
    el(`pre.payload.${shown.view}`, { tabIndex: 0 }, text || el('span.muted', 'empty')),
    el('footer.pager', el('span.muted', part + size(bytes.length)),
      el('button', { onClick: download }, 'Download')));
}

const Details = ({ task }) =>
  h(Card, { title: 'Details' }, h(Facts, { rows: [
    ['Attempts', count(task.attempt)],
    ['Priority', count(task.priority)],
    ['Group key', task.group_key || none()],
    task.key && ['Key', task.key],
    task.tenant && ['Tenant', task.tenant],
    task.stage && ['Stage', task.stage],
    task.after.length > 0 && ['After', task.after.join(', ')],
    ['Pushed', whenExactly(task.created_at)],
    ['Due', whenExactly(task.schedule_time)],
    ['Last retry', whenExactly(task.last_retry)],
    task.finished_at && ['Finished', whenExactly(task.finished_at)],
  ] }));

function Metadata({ metadata }) {
  const pairs = Object.entries(metadata);
  const rows = pairs.slice(0, MAX_SHOWN_METADATA).map(([key, value]) =>
    [key, value.length > MAX_SHOWN_BYTES ? `${value.slice(0, MAX_SHOWN_BYTES)}…` : value]);
  const more = pairs.length > rows.length && ['…', `and ${count(pairs.length - rows.length)} more`];
  return h(Card, { title: 'Metadata' },
    rows.length > 0 ? h(Facts, { rows: [...rows, more] }) : el('p.note', 'None'));
}
