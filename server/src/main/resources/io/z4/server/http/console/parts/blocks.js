// The small pieces that every page is made of.

import { absolute, count, relative, sentence } from '../base/format.js';
import { el, h } from '../base/view.js';

export const Notice = ({ tone, title, action, children }) =>
  el(`.notice.${tone}`, { role: tone === 'bad' ? 'alert' : 'status' },
    el('div', el('strong', title), el('p', children)), action);

export const Empty = ({ title, children }) => el('.empty', el('h2', title), children);

export const Heading = ({ trail = [], title, badge, children }) =>
  el('.heading',
    el('div',
      trail.length > 0 && el('nav.trail', { 'aria-label': 'Path' },
        trail.map(([name, href]) => el('a', { href }, el('bdi', name)))),
      el('h1', el('bdi', title), badge)),
    el('.actions', children));

export const Card = ({ title, aside, children }) =>
  el('section.card', (title || aside) && el('header', title && el('h2', title), aside), children);

/** What a poll has to say besides its data. The frame tells of a peer that is unreachable. */
export function Progress({ poll: { data, failure } }) {
  if (failure && failure.code !== 'UNREACHABLE') {
    const title = data ? 'What is shown is out of date' : 'This cannot be shown';
    return h(Notice, { tone: 'warn', title }, sentence(failure.message));
  }
  return !data && !failure && el('p.loading', 'Loading…');
}

export const Tile = ({ label, value, tone, href }) =>
  el(href ? 'a.tile' : '.tile', { class: tone, href }, el('span', label), el('strong', value));

export const StateBadge = ({ state }) => el(`span.badge.${state}`, state);

export const Facts = ({ rows }) =>
  el('dl.facts', rows.filter(Boolean).map(([name, value]) => [el('dt', name), el('dd', value)]));

export const none = () => el('span.muted', '–');
export const figure = (number, tone) => el('span', { class: number ? tone : 'muted' }, count(number));
export const when = (time) =>
  time ? el('time', { dateTime: time, title: absolute(time) }, relative(time)) : none();
export const whenExactly = (time) =>
  time ? [absolute(time), ' ', el('span.muted', `(${relative(time)})`)] : none();

/**
 * A column has a `title`, a `cell` function, and maybe a `class` and a `sort` of `{ href, active }`.
 * The first names the row. On a phone each row becomes a block, and its cells show their titles.
 */
export function Table({ columns, rows, keyOf, toneOf = () => undefined, name }) {
  const head = ({ title, sort, class: kind }) =>
    el('th', { scope: 'col', class: kind, 'aria-sort': sort?.active ? sort.direction : undefined },
      sort ? el('a', { href: sort.href }, title) : title);
  const line = (row) =>
    el('tr', { key: keyOf(row), class: toneOf(row) }, columns.map((column, index) =>
      index === 0
        ? el('th', { scope: 'row', class: column.class }, column.cell(row))
        : el('td', { class: column.class, 'data-title': column.title }, column.cell(row))));
  return el('.scroll', el('table.rows', { 'aria-label': name },
    el('thead', el('tr', columns.map(head))), el('tbody', rows.map(line))));
}

/** `links` are pairs of a label and a target, or no target if there is no such page. */
export const Pager = ({ note, links }) =>
  el('footer.pager', el('span.muted', note), links.some(([, href]) => href) &&
    el('nav.actions', { 'aria-label': 'Pages' }, links.map(([label, href]) =>
      href ? el('a.button', { href }, label) : el('button', { disabled: true }, label))));

export const Tabs = ({ name, tabs }) =>
  el('nav.tabs', { 'aria-label': name }, tabs.map(({ label, href, active }) =>
    el('a', { href, 'aria-current': active && 'true' }, label)));
