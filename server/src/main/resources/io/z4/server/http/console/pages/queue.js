// One queue: what holds it up, its figures, its tasks and its settings.

import { useLive, useSession } from '../base/api.js';
import { capital, count, duration, some } from '../base/format.js';
import { preview } from '../base/payload.js';
import { link, queueLink, taskLink } from '../base/route.js';
import { all, el, h, useRef, useTitle } from '../base/view.js';
import {
  Card, Empty, Heading, Notice, Pager, Progress, Table, Tabs, Tile, figure, none, when,
} from '../parts/blocks.js';
import { RateChart } from '../parts/charts.js';
import { Action } from '../parts/dialogs.js';
import { holdupsOf } from '../parts/holdups.js';
import {
  DeleteQueueDialog, PurgeDialog, RedriveDialog, STATES, Settings, SettingsDialog, statesOf, tasksIn,
} from '../parts/queue-forms.js';
import { PushDialog } from '../parts/task-forms.js';

const PAGE_SIZE = 20;
const MAX_REMEMBERED_PAGES = 1000;

export function Queue({ parameters: { name = '', state, from = '' } }) {
  useTitle(name);
  const { change } = useSession();
  const poll = useLive('SurveyQueues', name ? { queue: name } : null);
  const firstState = useRef();
  const report = poll.data?.queues[0];
  const trail = [['Queues', link('')]];
  if (!name) return h(Empty, { title: 'The link names no queue' });
  if (!report) return all(h(Heading, { trail, title: name }), h(Progress, { poll }));

  const { stats } = report;
  const { config } = stats;
  // Chosen once, so that the list does not jump from tab to tab as the counts change.
  firstState.current ??= statesOf(stats).find((each) => stats[each] > 0) ?? 'ready';
  const shown = statesOf(stats, state).includes(state) ? state : firstState.current;
  async function togglePause() {
    await change('UpdateQueue', { queue: { id: name, paused: !config.paused } });
    return config.paused ? 'Resumed the queue' : 'Paused the queue';
  }
  const pause = () => h(Action, { work: togglePause }, config.paused ? 'Resume' : 'Pause');
  const edit = (label) => h(Action, { dialog: () => h(SettingsDialog, { config }) }, label);
  const redrive = () =>
    h(Action, { disabled: !stats.dead, dialog: () => h(RedriveDialog, { stats }) }, 'Redrive');
  const see = (which) => el('a.button', { href: queueLink(name, which) }, `Show ${which}`);
  const remedies = {
    paused: pause,
    full: () => edit('Change the limit'),
    rate_limit: () => edit('Change the limit'),
    slots_taken: () => see('leased'),
    groups: () => see('leased'),
    max_leased: () => see('leased'),
    blocked: () => see('blocked'),
    failing: () => see('scheduled'),
    dead_tasks: () => [see('dead'), redrive()],
  };
  return all(
    h(Heading, { trail, title: name },
      pause(),
      h(Action, { kind: 'danger', disabled: !tasksIn(stats) && !stats[shown],
        dialog: () => h(PurgeDialog, { stats, state: shown }) }, 'Purge'),
      h(Action, { kind: 'primary', dialog: () => h(PushDialog, { queue: name }) }, 'Push a task')),
    h(Progress, { poll }),
    el('.holdups', holdupsOf(report).map(({ name: key, label, words, tone }) =>
      h(Notice, { key, tone, title: label, action: el('.actions', remedies[key]?.()) }, words))),
    el('.summary', h(Figures, { report }), h(RateChart, report)),
    h(Tasks, { key: shown, stats, state: shown, from }),
    h(Card, {
      title: 'Settings',
      aside: el('.actions', edit('Edit'),
        h(Action, { kind: 'danger', dialog: () => h(DeleteQueueDialog, { stats }) }, 'Delete the queue')),
    }, el('.columns', h(Settings, { config }))),
  );
}

const Figures = ({ report: { stats, consumers, oldest_ready_age_millis: age } }) =>
  el('.tiles',
    STATES.map((state) => h(Tile, {
      label: capital(state),
      value: count(stats[state]),
      tone: state === 'dead' && stats.dead > 0 && 'warn',
      href: queueLink(stats.config.id, state),
    })),
    h(Tile, { label: 'Oldest ready', value: stats.ready ? duration(age) : '–' }),
    h(Tile, { label: 'Consumers', value: count(consumers) }));

function Tasks({ stats, state, from }) {
  const name = stats.config.id;
  const poll = useLive('ListTasks', { queue: name, state, page_size: PAGE_SIZE, page_token: from });
  const { tasks, next_page_token: next } = poll.data ?? {};
  // The API pages only forwards, so the way back is what has been seen.
  const before = useRef(new Map()).current;
  if (next && !poll.outdated) {
    if (before.size >= MAX_REMEMBERED_PAGES) before.delete(before.keys().next().value);
    before.set(next, from);
  }
  const toPage = (token) => link('queue', { name, state, from: token });
  const tabs = statesOf(stats, state).map((each) => ({
    label: [capital(each), el('span.count', count(stats[each]))],
    href: queueLink(name, each),
    active: each === state,
  }));
  const columns = [
    { title: 'Task', class: 'id', cell: (task) => el('a', { href: taskLink(name, task.id) }, task.id) },
    { title: 'Payload', class: 'excerpt code', cell: (task) => preview(task) || none() },
    { title: 'Last error', class: 'excerpt', cell: (task) =>
      (task.last_error ? el('span.error', task.last_error.slice(0, 200)) : none()) },
    { title: 'Attempts', class: 'number', cell: (task) => figure(task.attempt) },
    { title: 'Priority', class: 'number', cell: (task) => figure(task.priority) },
    state === 'scheduled'
      ? { title: 'Due', class: 'number', cell: (task) => when(task.schedule_time) }
      : { title: 'Pushed', class: 'number', cell: (task) => when(task.created_at) },
  ];
  return h(Card, { aside: h(Tabs, { name: 'States', tabs }) },
    poll.failure?.code !== 'UNAVAILABLE' && h(Progress, { poll }),
    tasks?.length === 0 && h(Empty, { title: `No ${from ? 'more ' : ''}${state} tasks` }),
    tasks?.length > 0 && h(Table, { name: 'Tasks', columns, rows: tasks, keyOf: (task) => task.id }),
    (from || tasks?.length > 0) && h(Pager, {
      note: `${count(tasks?.length ?? 0)} of ${some(stats[state], 'task')}`,
      links: [
        ['First', from && toPage('')],
        ['Previous', before.has(from) && toPage(before.get(from))],
        ['Next', next && toPage(next)],
      ],
    }));
}
