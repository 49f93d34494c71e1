// The schedules, a page at a time.

import { useLive, useSession } from '../base/api.js';
import { duration, some } from '../base/format.js';
import { link, queueLink, taskLink } from '../base/route.js';
import { all, el, h, useTitle } from '../base/view.js';
import { Card, Empty, Heading, Pager, Progress, Table, none, when } from '../parts/blocks.js';
import { Action, Dialog, Field } from '../parts/dialogs.js';
import { TaskFields, taskOf } from '../parts/task-forms.js';

const PAGE_SIZE = 50;

const COLUMNS = [
  { title: 'Schedule', class: 'name', cell: ({ name }) => el('bdi', name) },
  { title: 'Status', class: 'lead', cell: status },
  { title: 'Timing', class: 'half', cell: (schedule) => (schedule.cron
    ? [el('code', schedule.cron), ' ', el('span.muted', schedule.time_zone)]
    : `every ${duration(schedule.interval_millis)}`) },
  { title: 'Queue', class: 'half',
    cell: ({ task }) => el('a', { href: queueLink(task.queue) }, el('bdi', task.queue)) },
  { title: 'Next', class: 'number half', cell: (schedule) => when(schedule.next_times[0]) },
  { title: 'Last', class: 'number half', cell: ({ task, last_task_id: id, last_time: time }) =>
    (id ? el('a', { href: taskLink(task.queue, id) }, when(time)) : none()) },
  { title: 'Actions', class: 'lead controls', cell: (schedule) => h(Actions, schedule) },
];

function status({ paused, held_back: why }) {
  if (why) return [el('span.badge.warn', 'Held back'), ' ', el('span.muted', why)];
  return paused ? el('span.badge.warn', 'Paused') : el('span.badge.good', 'Active');
}

export function Schedules({ parameters: { from = '' } }) {
  useTitle('Schedules');
  const poll = useLive('ListSchedules', { page_size: PAGE_SIZE, page_token: from });
  const { schedules, next_page_token: next } = poll.data ?? {};
  return all(
    h(Heading, { title: 'Schedules' },
      h(Action, { kind: 'primary', dialog: () => h(ScheduleDialog) }, 'Add a schedule')),
    h(Progress, { poll }),
    schedules && h(Card, null,
      schedules.length === 0
        ? h(Empty, { title: from ? 'No more schedules' : 'No schedules yet' },
          el('p', 'A schedule pushes a task again and again, by a cron expression or an interval.'))
        : h(Table, { name: 'Schedules', columns: COLUMNS, rows: schedules, keyOf: ({ name }) => name }),
      (from || schedules.length > 0) && h(Pager, {
        note: some(schedules.length, 'schedule') + (from || next ? ' on this page' : ''),
        links: [['First', from && link('schedules')], ['Next', next && link('schedules', { from: next })]],
      })),
  );
}

function Actions({ name, paused }) {
  const { change } = useSession();
  const doing = (method, request, message) => () =>
    change(method, { name, ...request }).then(() => message);
  const confirm = () =>
    h(Dialog, { title: 'Delete the schedule?', verb: 'Delete', danger: true,
      work: doing('DeleteSchedule', {}, 'Deleted the schedule') },
    el('p', el('strong', el('bdi', name)), ' will push no more tasks. Those that it has pushed stay.'));
  const run = async () =>
    ((await change('RunSchedule', { name })).duplicate ? 'An unfinished task has its key' : 'Pushed its task');
  const toggled = paused ? 'Resumed the schedule' : 'Paused the schedule';
  return el('.actions',
    h(Action, { work: run }, 'Run now'),
    h(Action, { work: doing('PauseSchedule', { paused: !paused }, toggled) }, paused ? 'Resume' : 'Pause'),
    h(Action, { kind: 'danger', dialog: confirm }, 'Delete'));
}

function ScheduleDialog() {
  const { change } = useSession();
  async function work(fields) {
    const timing = fields.timing.trim();
    const isInterval = /^[\d.]+$/.test(timing);
    await change('PutSchedule', {
      name: fields.name,
      task: taskOf(fields),
      ...(isInterval
        ? { interval_millis: Math.round(1000 * timing) }
        : { cron: timing, time_zone: fields.time_zone }),
    });
    return 'Saved the schedule';
  }
  return h(Dialog, { title: 'Add a schedule', verb: 'Save', work },
    el('.fields',
      h(Field, { label: 'Name', name: 'name', required: true, wide: true,
        hint: 'It replaces a schedule of the same name.' }),
      h(Field, { label: 'Timing', name: 'timing', required: true, placeholder: '0 6 * * *',
        hint: 'Cron, or an interval in seconds.' }),
      h(Field, { label: 'Time zone', name: 'time_zone', placeholder: 'UTC' }),
      h(TaskFields)));
}
