// Asks for a token.

import { useSession } from '../base/api.js';
import { sentence } from '../base/format.js';
import { el, h, useLayoutEffect, useRef, useState, useTitle } from '../base/view.js';
import { Field } from '../parts/dialogs.js';

export function SignIn() {
  useTitle('Sign in');
  const session = useSession();
  const form = useRef();
  const [problem, setProblem] = useState(session.hasToken ? 'The token no longer works.' : '');
  useLayoutEffect(() => form.current.elements.token.focus(), []);

  function submit(event) {
    event.preventDefault();
    const token = form.current.elements.token.value.trim();
    const wrong = 'This peer does not know that token.';
    if (!/^[!-~]+$/.test(token)) {
      setProblem(wrong);
      return;
    }
    session.signIn(token).catch((failure) =>
      setProblem(failure.code === 'UNAUTHENTICATED' ? wrong : sentence(failure.message)));
  }
  return el('main.sign-in', el('form.card', { ref: form, onSubmit: submit },
    el('h1.brand', el('img', { src: 'icon.svg', alt: '' }), 'z4'),
    h(Field, { label: 'Token', name: 'token', type: 'password', required: true,
      hint: 'The full token, or the read token to look only. It is kept until this tab closes.' }),
    problem && el('p.problem', { role: 'alert' }, problem),
    el('button.primary', 'Sign in')));
}
