// All that a page shows is in the URL's fragment, so that a link can be shared. Names stand in its
// query, where no browser tidies up a queue that is called "..".

import { useListener, useState } from './view.js';

export function link(page, parameters = {}) {
  const query = new URLSearchParams(Object.entries(parameters).filter(([, value]) => value));
  return `#/${page}${query.toString() && '?'}${query}`;
}

export const queueLink = (name, state) => link('queue', { name, state });
export const taskLink = (queue, id) => link('task', { queue, id });

export function go(target) {
  location.hash = target;
}

/** As `go`, without a new entry in the history. */
export function replace(target) {
  history.replaceState(null, '', target);
  dispatchEvent(new Event('hashchange'));
}

function current() {
  const [, page, query] = /^#?\/?([^?]*)\??(.*)$/s.exec(location.hash);
  return { page, parameters: Object.fromEntries(new URLSearchParams(query)) };
}

export function useRoute() {
  const [route, setRoute] = useState(current);
  useListener('hashchange', () => setRoute(current()));
  return route;
}
