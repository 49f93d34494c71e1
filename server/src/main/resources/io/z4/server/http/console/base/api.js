// Calls to the peer, and what they tell about the link to it and about the token.

import { createContext, useContext, useEffect, useMemo, useRef, useState } from './view.js';

const TOKEN = 'z4.token';
const POLL_MILLIS = 2000;

/** A read waits for a leader for 5 s by default, and a frozen peer never answers. */
const READ_MILLIS = 15000;

export const Session = createContext();

/** `code` is the API's, or UNREACHABLE. */
export class Failure extends Error {
  constructor({ code, message, outcome, sql_code: sqlCode }) {
    super(outcome === 'unknown' ? `${message}. It may or may not have been done` : message);
    this.code = code;
    this.sqlCode = sqlCode;
  }
}

async function post(method, request, token, signal) {
  let response, answer;
  try {
    response = await fetch(`api/${method}`, {
      method: 'POST',
      headers: token ? { authorization: `Bearer ${token}` } : {},
      body: typeof request === 'string' ? request : JSON.stringify(request),
      signal,
    });
    answer = await response.json();
  } catch {
    throw new Failure({ code: 'UNREACHABLE', message: 'the peer did not answer' });
  }
  if (!response.ok) {
    throw new Failure(answer.error ?? { code: 'UNREACHABLE', message: `HTTP ${response.status}` });
  }
  return { answer, access: response.headers.get('z4-access') };
}

/** `access` is "full", "read", "none" once the peer has asked for a token, or null at first. */
export function useNewSession() {
  const [token, setToken] = useState(() => sessionStorage.getItem(TOKEN) ?? '');
  const [access, setAccess] = useState(null);
  const [changes, setChanges] = useState(0);
  const latestToken = useRef();
  latestToken.current = token;

  async function call(method, request = {}, signal = undefined) {
    const note = (level) => latestToken.current === token && setAccess(level);
    try {
      const { answer, access } = await post(method, request, token, signal);
      note(access);
      return answer;
    } catch (failure) {
      if (failure.code === 'UNAUTHENTICATED') note('none');
      throw failure;
    }
  }

  function keep(next, level) {
    sessionStorage.setItem(TOKEN, next);
    setToken(next);
    setAccess(level);
  }

  return useMemo(
    () => ({
      access,
      changes,
      hasToken: token !== '',
      call,
      /** A write, after which all that is shown is read again. */
      change: (method, request) => call(method, request).finally(() => setChanges((n) => n + 1)),
      signIn: async (next) => keep(next, (await post('SurveyCluster', {}, next)).access),
      signOut: () => keep('', 'none'),
    }),
    [token, access, changes],
  );
}

/**
 * Reads again and again while the tab is in view; a null request reads nothing. After a failure,
 * `data` stays what it was. While a changed request is under way it does too, and is `outdated`.
 */
export function usePoll(session, method, request, millis = POLL_MILLIS) {
  const [state, setState] = useState({});
  const key = JSON.stringify(request);
  useEffect(() => {
    if (request === null) return undefined;
    let timer;
    let active = true;
    async function poll(isFirst) {
      if (isFirst || !document.hidden) {
        try {
          const data = await session.call(method, request, AbortSignal.timeout(READ_MILLIS));
          if (active) setState({ key, data });
        } catch (failure) {
          if (active) setState((old) => ({ key, data: old.key === key ? old.data : null, failure }));
        }
      }
      if (active) timer = setTimeout(poll, millis, false);
    }
    poll(true);
    return () => {
      active = false;
      clearTimeout(timer);
    };
  }, [key, session.changes, millis]);
  return { ...state, outdated: state.key !== key };
}

export const useSession = () => useContext(Session);
export const useLive = (...poll) => usePoll(useSession(), ...poll);
