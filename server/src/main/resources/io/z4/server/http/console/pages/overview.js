// All queues, with the stuck ones first.

import { useLive, useSession } from '../base/api.js';
import { capital, count, duration, short, some } from '../base/format.js';
import { go, link, queueLink, replace } from '../base/route.js';
import { all, el, h, useEffect, useLayoutEffect, useRef, useTitle } from '../base/view.js';
import { Card, Empty, Heading, Pager, Progress, Table, Tile, figure, none } from '../parts/blocks.js';
import { RateChart, Sparkline, rate } from '../parts/charts.js';
import { Action } from '../parts/dialogs.js';
import { Status } from '../parts/holdups.js';
import { STATES } from '../parts/queue-forms.js';
import { PushDialog } from '../parts/task-forms.js';

const PAGE_SIZE = 25;
const TYPING_MILLIS = 150;

export function Overview({ parameters: { search = '', order = '', focus, ...rest } }) {
  useTitle('Queues');
  const page = Math.max(1, parseInt(rest.page, 10) || 1);
  const offset = (page - 1) * PAGE_SIZE;
  const poll = useLive('SurveyQueues', { search, order: order || null, offset, page_size: PAGE_SIZE });
  const survey = poll.data;
  const heading = h(Heading, { title: 'Queues' },
    h(Action, { kind: 'primary', dialog: () => h(PushDialog) }, 'Push a task'));
  if (survey?.matches === 0 && !search && !poll.outdated) {
    return all(heading, h(Progress, { poll }), h(Card, null, h(FirstTask)));
  }
  const toPage = (number) => link('', { search, order, page: number > 1 && number });
  const sortedBy = (next) => link('', { search, order: next });
  return all(
    heading,
    h(Progress, { poll }),
    survey && el('.summary', h(Totals, { survey, sortedBy }), h(RateChart, survey.total)),
    (survey || poll.failure) && h(Card, { aside: h(Finder, { search, order, focus }) },
      survey && h(Rows, { survey, order, sortedBy }),
      survey?.matches > 0 && h(Pager, {
        note: survey.queues.length === 0 ? some(survey.matches, 'queue')
          : `${count(offset + 1)}–${count(offset + survey.queues.length)} of ${some(survey.matches, 'queue')}`,
        links: [
          ['Previous', page > 1 && toPage(Math.min(page - 1, Math.ceil(survey.matches / PAGE_SIZE)))],
          ['Next', offset + PAGE_SIZE < survey.matches && toPage(page + 1)],
        ],
      })),
  );
}

const Totals = ({ survey: { stuck, total }, sortedBy }) =>
  el('.tiles',
    h(Tile, { label: 'Stuck queues', value: count(stuck), tone: stuck ? 'bad' : 'good', href: sortedBy('') }),
    STATES.map((state) => h(Tile, {
      label: capital(state),
      value: count(total.stats[state]),
      tone: state === 'dead' && total.stats.dead > 0 && 'warn',
      href: sortedBy(state),
    })),
    h(Tile, { label: 'Consumers', value: count(total.consumers) }));

function Finder({ search, order, focus }) {
  const input = useRef();
  const typing = useRef(null);
  useLayoutEffect(() => {
    if (typing.current === null) input.current.value = search;
    if (focus) input.current.focus();
  }, [search, focus]);
  useEffect(() => () => clearTimeout(typing.current), []);

  function typed() {
    clearTimeout(typing.current);
    typing.current = setTimeout(() => {
      typing.current = null;
      replace(link('', { search: input.current.value, order }));
    }, TYPING_MILLIS);
  }
  return el('.finder',
    el('input', { ref: input, type: 'search', placeholder: 'Search', maxLength: 255,
      'aria-label': 'Search the queues', onInput: typed }),
    el('select', { 'aria-label': 'Order', value: order,
      onChange: (event) => go(link('', { search, order: event.target.value })) },
      el('option', { value: '' }, 'Stuck first'),
      el('option', { value: 'name' }, 'By name'),
      STATES.map((state) => el('option', { value: state }, `Most ${state}`))));
}

function Rows({ survey, order, sortedBy }) {
  if (survey.queues.length === 0) {
    return h(Empty, { title: survey.matches ? 'This page is past the end' : 'No queue has that in its name' });
  }
  const nameOf = (report) => report.stats.config.id;
  const sort = (by, direction = 'descending') => ({ href: sortedBy(by), active: by === order, direction });
  const perSecond = (field) => ({ traffic }) =>
    el('span', { class: rate(traffic, field) ? field : 'muted' }, short(rate(traffic, field)));
  const columns = [
    { title: 'Queue', class: 'name', sort: sort('name', 'ascending'),
      cell: (report) => el('a', { href: queueLink(nameOf(report)) }, el('bdi', nameOf(report))) },
    { title: 'Status', class: 'lead', sort: sort(''), cell: (report) => h(Status, { report }) },
    ...STATES.map((state) =>
      ({ title: capital(state), class: 'number', sort: sort(state), cell: ({ stats }) => figure(stats[state]) })),
    { title: 'Oldest', class: 'number',
      cell: (report) => (report.stats.ready ? duration(report.oldest_ready_age_millis) : none()) },
    { title: 'Consumers', class: 'number', cell: (report) => figure(report.consumers) },
    { title: 'In/s', class: 'number', cell: perSecond('pushed') },
    { title: 'Out/s', class: 'number', cell: perSecond('removed') },
    { title: 'Last 2 min', class: 'trend', cell: (report) => h(Sparkline, report) },
  ];
  return h(Table, { name: 'Queues', columns, rows: survey.queues, keyOf: nameOf,
    toneOf: (report) => report.stuck && 'stuck' });
}

function FirstTask() {
  const token = useSession().hasToken ? ' \\\n  -H "authorization: Bearer $Z4_AUTH_TOKEN"' : '';
  const url = new URL('api/Push', location.href);
  return h(Empty, { title: 'No queues yet' },
    el('p', 'A queue exists from its first task. Push one with the button above, or from a shell:'),
    el('pre', `curl ${url}${token} \\\n  -d '{"queue": "emails", "payload": "hello"}'`),
    el('p', 'Then take it, as a worker would:'),
    el('pre', 'z4t -q emails consume'));
}
