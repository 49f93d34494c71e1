// Everything that changes something: buttons, confirmations, forms, and the word on how it went.

import { useSession } from '../base/api.js';
import { sentence } from '../base/format.js';
import {
  createContext, el, h, useContext, useEffect, useLayoutEffect, useListener, useRef, useState,
} from '../base/view.js';

const TOAST_MILLIS = 6000;
const Shown = createContext();

/** Gives `open(dialog)`, `close()` and `tell(message, tone)`. */
export const useDialogs = () => useContext(Shown);

export function Dialogs({ children }) {
  const [dialog, open] = useState(null);
  const [toast, setToast] = useState(null);
  useListener('hashchange', () => open(null));
  useEffect(() => {
    // A failure stays until it is dismissed.
    const timer = toast?.tone === 'good' && setTimeout(setToast, TOAST_MILLIS, null);
    return () => clearTimeout(timer);
  }, [toast]);
  const tell = (message, tone = 'good') => setToast({ message, tone });
  return h(Shown.Provider, { value: { open, close: () => open(null), tell } },
    children,
    dialog,
    el('.toasts', { role: 'status' }, toast && el(`.toast.${toast.tone}`,
      el('span', toast.message),
      el('button.quiet', { onClick: () => setToast(null), 'aria-label': 'Dismiss' }, '×'))));
}

/** Runs one piece of work at a time. What it returns is told to the user. */
function useWork(onDone, onFailure) {
  const [busy, setBusy] = useState(false);
  const { tell } = useDialogs();
  async function run(work) {
    if (busy) return;
    setBusy(true);
    try {
      const message = await work();
      if (message) tell(message);
      onDone();
    } catch (failure) {
      const doubt = failure.code === 'UNREACHABLE' ? '. It may or may not have been done' : '';
      onFailure(sentence(failure.message + doubt));
    } finally {
      setBusy(false);
    }
  }
  return [busy, run];
}

/** A button that does its `work` or opens its `dialog`. It is off without the full token. */
export function Action({ work, dialog, kind, disabled, children }) {
  const { open, tell } = useDialogs();
  const [busy, run] = useWork(() => {}, (message) => tell(message, 'bad'));
  const readOnly = useSession().access !== 'full';
  return el('button', {
    class: kind,
    disabled: disabled || readOnly,
    title: readOnly ? 'This needs the full token' : undefined,
    'aria-busy': busy,
    onClick: () => (work ? run(work) : open(dialog())),
  }, children);
}

/** `work` is given the form's fields by name. With none, the dialog only shows something. */
export function Dialog({ title, verb, danger, work, children }) {
  const { close } = useDialogs();
  const element = useRef();
  const [problem, setProblem] = useState('');
  // Through the element, so that the browser gives the focus back.
  const dismiss = () => element.current?.close();
  const [busy, run] = useWork(dismiss, setProblem);
  useLayoutEffect(() => element.current.showModal(), []);

  function submit(event) {
    event.preventDefault();
    run(() => work(Object.fromEntries(new FormData(event.target))));
  }
  return el('dialog', { ref: element, onClose: close, 'aria-label': title },
    el('form', { onSubmit: submit },
      el('h2', title),
      children,
      problem && el('p.problem', { role: 'alert' }, problem),
      el('.actions',
        el('button', { type: 'button', onClick: dismiss }, work ? 'Cancel' : 'Close'),
        work && el(danger ? 'button.destroy' : 'button.primary', { 'aria-busy': busy }, verb))));
}

/** A labelled control. `options` are pairs of a value and a label. */
export function Field({ label, hint, options, lines, value, wide, ...control }) {
  const input = options
    ? el('select', control, options.map(([option, text]) =>
      el('option', { value: option, defaultSelected: option === value }, text)))
    : el(lines ? 'textarea' : 'input',
      { ...control, rows: lines, defaultValue: value, autocomplete: 'off', spellcheck: false });
  return el('label.field', { class: (wide || lines) && 'wide' },
    el('span', label), input, hint && el('small', hint));
}
