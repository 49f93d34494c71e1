// Says in words what holds a queue up, and what would help.

import { count, duration, some } from '../base/format.js';
import { el } from '../base/view.js';

const waiting = ({ stats, oldest_ready_age_millis: age }) =>
  `${some(stats.ready, 'task')} ${stats.ready === 1 ? 'is' : 'are'} ready` +
  (age >= 1000 ? `, the oldest for ${duration(age)}` : '');

const silence = ({ stuck }) => (stuck ? ' Nothing has been acked in the last minute.' : '');

/** A holdup that `stops` the queue is shown as grave when the peer says that it is stuck. */
const HOLDUPS = {
  paused: {
    stops: true,
    label: () => 'Paused',
    words: (report) =>
      `It takes pushes and delivers nothing.${report.stats.ready ? ` ${waiting(report)}.` : ''}`,
  },
  full: {
    stops: true,
    label: () => 'Full',
    words: ({ stats }) =>
      `Pushes are refused: it is at its limit of ${some(stats.config.max_tasks, 'task')}` +
      `${stats.dead ? `, of which ${count(stats.dead)} are dead` : ''}. ` +
      'Work them off, purge some or raise the limit.',
  },
  no_consumers: {
    stops: true,
    label: () => 'No consumers',
    words: (report) =>
      `${waiting(report)}, and nothing pulls from this queue. ` +
      'Start a worker, or check that it names this queue exactly.',
  },
  slots_taken: {
    stops: true,
    label: () => 'All slots leased',
    words: (report) =>
      `${waiting(report)}, and with ${some(report.stats.leased, 'lease')} held by ` +
      `${report.consumers ? some(report.consumers, 'consumer') : 'workers that call Receive'} ` +
      `there is no free slot.${silence(report)} ` +
      'Add workers, raise their limit in flight, or look for one that hangs: a lease lasts ' +
      `${duration(1000 * report.stats.config.ack_deadline_seconds)}.`,
  },
  groups: {
    stops: true,
    label: () => 'Waiting on groups',
    words: (report) =>
      `${waiting(report)}, and each waits for an earlier task of its group, which is leased or ` +
      `waits for a retry.${silence(report)}`,
  },
  rate_limit: {
    label: () => 'Rate-limited',
    words: (report) => {
      const rate = report.stats.config.rate_per_second;
      return `${waiting(report)}. Consumers have room, but the limit is ${rate} a second, at ` +
        `which these take ${duration((1000 * report.stats.ready) / rate)}.`;
    },
  },
  failing: {
    label: () => 'Failing',
    words: () =>
      'Consumers nacked more tasks than they acked in the last minute. ' +
      'Those that wait for a retry are scheduled, and show their errors.',
  },
  dead_tasks: {
    label: ({ stats }) => some(stats.dead, 'dead task'),
    words: () =>
      'Dead tasks have used all their attempts, or have expired. ' +
      'They stay until they are redriven or purged.',
  },
  max_leased: {
    stops: true,
    label: () => 'At its lease limit',
    words: (report) =>
      `${waiting(report)}, and max_leased allows ${some(report.stats.config.max_leased, 'lease')} ` +
      `at once.${silence(report)}`,
  },
  tenant_limit: {
    stops: true,
    label: () => 'Tenants held back',
    words: () => 'Some ready tasks wait because their tenant is paused, or at its limit of leases or its rate.',
  },
  blocked: {
    label: ({ stats }) => some(stats.blocked, 'blocked task'),
    words: () => 'Blocked tasks wait for the stages in their “after”, or for a running task that they replace.',
  },
  dead_stage_member: {
    stops: true,
    label: () => 'Waiting on a dead task',
    words: () =>
      'Blocked tasks wait for a stage that has a dead member, in this queue or another. ' +
      'Redrive that task, or cancel the stage.',
  },
};

export const holdupsOf = (report) =>
  report.holdups.filter((name) => name in HOLDUPS).map((name) => ({
    name,
    label: HOLDUPS[name].label(report),
    words: HOLDUPS[name].words(report),
    tone: report.stuck && HOLDUPS[name].stops ? 'bad' : 'warn',
  }));

export function Status({ report }) {
  const holdups = holdupsOf(report);
  if (holdups.length > 0) {
    return el('span.badges', holdups.map(({ label, words, tone }) =>
      el(`span.badge.${tone}`, { title: words }, label)));
  }
  const isBusy = report.stats.leased > 0 || report.traffic.removed.slice(-15).some(Boolean);
  return isBusy ? el('span.badge.good', 'Flowing') : el('span.badge', 'Idle');
}
