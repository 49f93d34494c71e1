// Light or dark: as the system is, until the user chooses.

import { useEffect, useLayoutEffect, useState } from './view.js';

const THEME = 'z4.theme';
const SYSTEM_DARK = matchMedia('(prefers-color-scheme: dark)');

export function useTheme() {
  const [chosen, setChosen] = useState(() => localStorage.getItem(THEME));
  const [systemDark, setSystemDark] = useState(SYSTEM_DARK.matches);
  useEffect(() => {
    SYSTEM_DARK.onchange = () => setSystemDark(SYSTEM_DARK.matches);
  }, []);
  const system = systemDark ? 'dark' : 'light';
  const theme = chosen ?? system;
  useLayoutEffect(() => {
    document.documentElement.dataset.theme = theme;
    dispatchEvent(new Event('z4-theme'));
  }, [theme]);
  const other = theme === 'dark' ? 'light' : 'dark';

  function toggle() {
    if (other === system) localStorage.removeItem(THEME);
    else localStorage.setItem(THEME, other);
    setChosen(other === system ? null : other);
  }
  return { other, toggle };
}
