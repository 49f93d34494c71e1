// The frame around the pages: navigation, the cluster's health, notices and keys.

import { Session, useNewSession, usePoll } from './base/api.js';
import { sentence } from './base/format.js';
import { go, link, useRoute } from './base/route.js';
import { useTheme } from './base/theme.js';
import { el, h, render, useEffect, useListener, useRef } from './base/view.js';
import { Cluster, healthOf } from './pages/cluster.js';
import { Overview } from './pages/overview.js';
import { Queue } from './pages/queue.js';
import { Schedules } from './pages/schedules.js';
import { SignIn } from './pages/sign-in.js';
import { Sql } from './pages/sql.js';
import { Task } from './pages/task.js';
import { Empty, Notice } from './parts/blocks.js';
import { Dialog, Dialogs, useDialogs } from './parts/dialogs.js';

const SECTIONS = [
  { title: 'Queues', key: '1', pages: ['', 'queue', 'task'] },
  { title: 'Schedules', key: '2', pages: ['schedules'] },
  { title: 'Cluster', key: '3', pages: ['cluster'] },
  { title: 'SQL', key: '4', pages: ['sql'] },
];

const PAGES = new Map([
  ['', Overview],
  ['queue', Queue],
  ['task', Task],
  ['schedules', Schedules],
  ['cluster', Cluster],
  ['sql', Sql],
]);

const KEYS = [
  ['1 – 4', 'Queues, schedules, cluster, SQL'],
  ['/', 'Search the queues'],
  ['j, k', 'Next and previous row; Enter opens it'],
  ['Ctrl + Enter', 'Run the query'],
  ['Esc', 'Close a dialog, or leave a field'],
  ['?', 'This list'],
];

function App() {
  const session = useNewSession();
  const theme = useTheme();
  const signedOut = session.access === 'none';
  return h(
    Session.Provider,
    { value: session },
    signedOut ? h(SignIn) : h(Dialogs, null, h(Frame, { session, theme })),
  );
}

function Frame({ session, theme }) {
  const { page, parameters } = useRoute();
  const cluster = usePoll(session, 'SurveyCluster', {});
  const showKeys = useKeys();
  const main = useRef();
  // A page starts afresh for another queue or task, and not for another tab or search.
  const subject = JSON.stringify([page, parameters.name, parameters.queue, parameters.id]);
  useEffect(() => {
    scrollTo(0, 0);
    if (document.activeElement.matches('body, a')) main.current.focus({ preventScroll: true });
  }, [subject]);
  const health = healthOf(cluster);
  return [
    el('header.bar',
      el('a.brand', { href: link('') }, el('img', { src: 'icon.svg', alt: '' }), 'z4'),
      el('nav', { 'aria-label': 'Sections' }, SECTIONS.map(({ title, pages }) =>
        el('a', { href: link(pages[0]), 'aria-current': pages.includes(page) && 'page' }, title))),
      el('.tools',
        session.access === 'read' && el('span.badge', 'Read-only'),
        health && el(`a.health.${health.tone}`, { href: link('cluster') }, health.label),
        el('button.quiet.keys', { onClick: showKeys }, 'Keys'),
        el('button.quiet', { onClick: theme.toggle, 'aria-label': `Use the ${theme.other} theme` },
          theme.other === 'dark' ? 'Dark' : 'Light'),
        session.hasToken && el('button.quiet', { onClick: session.signOut }, 'Sign out'))),
    el('main', { ref: main, tabIndex: -1 },
      h(Trouble, { failure: cluster.failure, health, page }),
      session.access && h(PAGES.get(page) ?? Nowhere, { key: subject, parameters, cluster })),
  ];
}

function Trouble({ failure, health, page }) {
  if (failure?.code === 'UNREACHABLE') {
    return h(Notice, { tone: 'bad', title: 'This peer is unreachable' },
      `${location.host} does not answer, so what is shown may be out of date. ` +
      'The console keeps trying. Any other peer serves the same console.');
  } else if (failure) {
    return h(Notice, { tone: 'bad', title: 'The peer refuses the console' },
      sentence(failure.message));
  }
  return health?.advice && (health.tone === 'bad' || page === 'cluster') &&
    h(Notice, { tone: health.tone, title: health.label }, health.advice);
}

const Nowhere = () =>
  h(Empty, { title: 'There is no such page' }, el('a', { href: link('') }, 'Go to the queues'));

/** Returns a function that lists them. */
function useKeys() {
  const { open } = useDialogs();
  const showKeys = () =>
    open(h(Dialog, { title: 'Keys' },
      el('dl.facts', KEYS.map(([key, use]) => [el('dt', el('kbd', key)), el('dd', use)]))));
  useListener('keydown', (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey || document.querySelector('dialog')) return;
    if (event.target.matches('input, textarea, select')) {
      if (event.key === 'Escape') event.target.blur();
      return;
    }
    const section = SECTIONS.find(({ key }) => key === event.key);
    if (section) {
      go(link(section.pages[0]));
    } else if (event.key === '/') {
      event.preventDefault();
      const search = document.querySelector('input[type=search]');
      if (search) search.focus();
      else go(link('', { focus: 'search' }));
    } else if (event.key === 'j' || event.key === 'k') {
      const rows = [...document.querySelectorAll('tbody th a')];
      rows[Math.max(0, rows.indexOf(event.target) + (event.key === 'j' ? 1 : -1))]?.focus();
    } else if (event.key === '?') {
      showKeys();
    }
  });
  return showKeys;
}

render(h(App), document.getElementById('app'));
