// The SQL box.

import { useSession } from '../base/api.js';
import { duration, some } from '../base/format.js';
import { link, replace, taskLink } from '../base/route.js';
import { all, el, h, useEffect, useLayoutEffect, useRef, useState, useTitle } from '../base/view.js';
import { Card, Heading, Notice } from '../parts/blocks.js';

/** A longer query is run, and left out of the link. */
const MAX_LINKED_CHARACTERS = 8000;

/** More would keep the browser busy for seconds. */
const MAX_SHOWN_CELLS = 20000;

const NUMBERS = ['integer', 'unsigned', 'decimal', 'double'];

const EXAMPLES = [
  ['Deepest queues', 'SELECT id, ready, scheduled, leased, dead\nFROM queues\nORDER BY ready DESC\nLIMIT 20'],
  ['Common errors', "SELECT queue, last_error, COUNT(*) AS tasks\nFROM tasks\nWHERE state = 'dead'\nGROUP BY queue, last_error\nORDER BY tasks DESC\nLIMIT 20"],
  ['Due within an hour', "SELECT queue, id, deliver_at, payload\nFROM tasks\nWHERE state = 'scheduled' AND deliver_at < NOW() + INTERVAL 1 HOUR\nORDER BY deliver_at\nLIMIT 100"],
  ['Tables', 'SHOW TABLES'],
];

export function Sql({ parameters: { query = '' } }) {
  useTitle('SQL');
  const { call } = useSession();
  const box = useRef();
  const [running, setRunning] = useState(null);
  const [outcome, setOutcome] = useState({});
  // A link only fills the box: it may come from anyone, and a query can cost much.
  useLayoutEffect(() => {
    box.current.value = query || box.current.value || EXAMPLES[0][1];
  }, [query]);
  useEffect(() => () => running?.abort(), [running]);

  async function run(sql = box.current.value) {
    if (running) return;
    box.current.value = sql;
    replace(link('sql', { query: sql.length <= MAX_LINKED_CHARACTERS && sql }));
    const controller = new AbortController();
    const start = performance.now();
    setRunning(controller);
    try {
      const answer = await call('Query', sql, controller.signal);
      setOutcome({ answer, millis: performance.now() - start });
    } catch (failure) {
      setOutcome(controller.signal.aborted ? {} : { failure });
    }
    setRunning(null);
  }
  const { failure, answer, millis } = outcome;
  return all(
    h(Heading, { title: 'SQL' }),
    h(Card, null,
      el('textarea.sql', { ref: box, rows: 7, spellcheck: false, 'aria-label': 'Query',
        onKeyDown: (event) => event.key === 'Enter' && (event.ctrlKey || event.metaKey) && run() }),
      el('footer.pager',
        el('.examples', EXAMPLES.map(([name, sql]) => el('button.quiet', { onClick: () => run(sql) }, name))),
        el('.actions',
          running && el('button', { onClick: () => running.abort() }, 'Stop'),
          el('button.primary', { onClick: () => run(), 'aria-busy': !!running, title: 'Ctrl + Enter' }, 'Run')))),
    failure && h(Notice, { tone: 'bad', title: failure.sqlCode ? `Error ${failure.sqlCode}` : 'No answer' },
      failure.message),
    answer?.truncated && h(Notice, { tone: 'warn', title: 'This is not all' },
      'The box shows 1,000 rows, 2 MiB, and 16,384 characters of a value. The SQL port gives any amount.'),
    answer?.results.map((result) => h(Result, { ...result, millis })),
    answer?.results.length === 0 && el('p.note', 'Done, with no rows to show.'),
    !answer && !failure && el('p.note',
      'Read-only, in the dialect of MySQL 8. The tables are tasks, queues, schedules and peers.'),
  );
}

function Result({ columns, rows = [], millis }) {
  const shown = rows.slice(0, Math.ceil(MAX_SHOWN_CELLS / columns.length));
  const kinds = columns.map(({ type }) => (NUMBERS.includes(type) ? 'number' : undefined));
  const [queue, id] = ['queue', 'id'].map((name) => columns.findIndex((column) => column.name === name));
  const content = (row, index) => {
    if (row[index] === null) return el('span.muted', 'NULL');
    return index === id && row[queue] ? el('a', { href: taskLink(row[queue], row[id]) }, row[id]) : row[index];
  };
  return h(Card, null,
    el('.scroll', { tabIndex: 0 }, el('table.result', { 'aria-label': 'Result' },
      el('thead', el('tr', columns.map(({ name }, index) => el('th', { scope: 'col', class: kinds[index] }, name)))),
      el('tbody', shown.map((row) =>
        el('tr', row.map((_, index) => el('td', { class: kinds[index] }, el('div', content(row, index))))))))),
    el('footer.pager', el('span.muted',
      `${shown.length < rows.length ? `${shown.length} of ` : ''}${some(rows.length, 'row')} in ${duration(millis)}`)));
}
