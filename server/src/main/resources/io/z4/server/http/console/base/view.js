// Building elements. Every string becomes a text node, so users' text is never markup.

export const { h, render, Fragment, createContext } = self.preact;
export const { useContext, useEffect, useLayoutEffect, useMemo, useRef, useState } =
  self.preactHooks;

/** `el('a.big.red', { href }, ...children)`. The properties may be left out. */
export function el(selector, ...rest) {
  const [tag, ...classes] = selector.split('.');
  const given = rest[0]?.constructor === Object ? rest.shift() : {};
  const names = [...classes, given.class].filter(Boolean).join(' ');
  return h(tag || 'div', { ...given, class: names || undefined }, ...rest);
}

export const all = (...children) => h(Fragment, null, ...children);

export function useTitle(title) {
  useEffect(() => {
    document.title = `${title} · z4`;
  }, [title]);
}

/** Listens on the window while the component is shown. */
export function useListener(type, listener) {
  const latest = useRef();
  latest.current = listener;
  useLayoutEffect(() => {
    const call = (event) => latest.current(event);
    addEventListener(type, call);
    return () => removeEventListener(type, call);
  }, [type]);
}
