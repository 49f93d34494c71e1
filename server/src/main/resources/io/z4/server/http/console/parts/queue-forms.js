// The forms that change a whole queue, and its settings in words.

import { useSession } from '../base/api.js';
import { count, duration, some } from '../base/format.js';
import { go, link } from '../base/route.js';
import { el, h } from '../base/view.js';
import { Facts } from './blocks.js';
import { Dialog, Field } from './dialogs.js';

export const STATES = ['ready', 'scheduled', 'leased', 'dead'];
export const FINISHED = ['done', 'cancelled'];
export const tasksIn = (stats) => STATES.reduce((sum, state) => sum + stats[state], stats.blocked);

/** Most queues never have the further states, so each shows only if it has tasks or is `chosen`. */
export const statesOf = (stats, chosen) =>
  [...STATES, ...['blocked', ...FINISHED].filter((state) => stats[state] > 0 || state === chosen)];

const seconds = (number) => duration(1000 * number);

/** `zero` is what 0 means. A setting without one takes no 0, or takes it as it is. */
const SETTINGS = [
  { name: 'ack_deadline_seconds', label: 'Lease', unit: 'seconds', show: seconds, min: 1 },
  { name: 'max_attempts', label: 'Attempts', show: count, zero: 'no limit' },
  { name: 'retry_min_millis', label: 'First back-off', unit: 'ms', show: duration },
  { name: 'retry_max_millis', label: 'Longest back-off', unit: 'ms', show: duration, zero: 'no limit' },
  { name: 'rate_per_second', label: 'Deliveries a second', show: String, zero: 'no limit', step: 'any' },
  { name: 'max_in_flight', label: 'In flight for a consumer', show: count, zero: 'no limit' },
  { name: 'max_tasks', label: 'Most tasks', show: count, zero: 'no limit' },
  { name: 'dedup_window_seconds', label: 'Deduplication', unit: 'seconds', show: seconds, zero: 'off' },
];

export const Settings = ({ config }) =>
  h(Facts, { rows: SETTINGS.map(({ name, label, show, zero }) =>
    [label, config[name] === 0 && zero ? el('span.muted', zero) : show(config[name])]) });

export function SettingsDialog({ config }) {
  const { change } = useSession();
  async function work(fields) {
    // Only what was edited, so that someone else's change to another setting stays.
    const edited = Object.entries(fields)
      .map(([name, text]) => [name, Number(text)])
      .filter(([name, number]) => number !== config[name]);
    await change('UpdateQueue', { queue: { id: config.id, ...Object.fromEntries(edited) } });
    return 'Saved the settings';
  }
  return h(Dialog, { title: 'Settings', verb: 'Save', work },
    el('.fields', SETTINGS.map(({ name, label, unit, zero, min = 0, step }) =>
      h(Field, { label: unit ? `${label}, in ${unit}` : label, hint: zero && `0: ${zero}`,
        name, type: 'number', min, step, required: true, value: config[name] }))));
}

export function PurgeDialog({ stats, state }) {
  const { change } = useSession();
  const queue = stats.config.id;
  async function work(fields) {
    return `Purged ${some((await change('PurgeQueue', { queue, ...fields })).count, 'task')}`;
  }
  const options = [
    ...statesOf(stats, state).map((each) => [each, some(stats[each], `${each} task`)]),
    ['unspecified', `All unfinished: ${some(tasksIn(stats), 'task')}`],
  ];
  return h(Dialog, { title: 'Purge tasks?', verb: 'Purge', danger: true, work },
    el('p', 'This removes tasks from ', el('strong', el('bdi', queue)), ' for good.'),
    h(Field, { label: 'Which', name: 'state', options, value: state }));
}

export function RedriveDialog({ stats }) {
  const { change } = useSession();
  const queue = stats.config.id;
  const work = async () => `Redrove ${some((await change('Redrive', { queue })).count, 'task')}`;
  return h(Dialog, { title: `Redrive ${some(stats.dead, 'dead task')}?`, verb: 'Redrive', work },
    el('p', 'Every dead task of ', el('strong', el('bdi', queue)),
      ' becomes ready, with a fresh count of attempts.'));
}

export function DeleteQueueDialog({ stats }) {
  const { change } = useSession();
  const queue = stats.config.id;
  async function work() {
    const removed = await change('DeleteQueue', { queue });
    go(link(''));
    return `Deleted the queue and ${some(removed.count, 'task')}`;
  }
  return h(Dialog, { title: 'Delete the queue?', verb: 'Delete', danger: true, work },
    el('p', 'This removes ', el('strong', el('bdi', queue)),
      `, its settings and its ${some(tasksIn(stats), 'task')} for good. A push creates it anew.`));
}
