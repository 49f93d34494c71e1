// Numbers, sizes and times in words.

const WHOLE = new Intl.NumberFormat('en');
const SHORT = new Intl.NumberFormat('en', { notation: 'compact', maximumSignificantDigits: 3 });
const FRACTION = new Intl.NumberFormat('en', { maximumSignificantDigits: 2 });

export const count = (number) => WHOLE.format(number);
export const short = (number) => (number < 10 ? FRACTION : SHORT).format(number);
export const some = (number, noun) => `${count(number)} ${noun}${number === 1 ? '' : 's'}`;
export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const sentence = (text) => capital(text) + (/[.!?]$/.test(text) ? '' : '.');

export function size(bytes) {
  const power = Math.min(4, Math.floor(Math.log2(Math.max(1, bytes)) / 10));
  const number = bytes / 1024 ** power;
  const digits = power > 0 && number < 10 ? 1 : 0;
  return `${number.toFixed(digits)} ${['B', 'KiB', 'MiB', 'GiB', 'TiB'][power]}`;
}

const UNITS = [['y', 31536e6], ['d', 864e5], ['h', 36e5], ['min', 6e4], ['s', 1e3]];

/** In its two largest units. */
export function duration(millis) {
  const index = UNITS.findIndex(([, length]) => millis >= length);
  if (index < 0) return `${Math.round(millis)} ms`;
  const [[unit, length], [lesserUnit, lesser] = []] = UNITS.slice(index);
  const rest = Math.floor((millis % length) / lesser);
  return `${count(Math.floor(millis / length))} ${unit}${rest > 0 ? ` ${rest} ${lesserUnit}` : ''}`;
}

export function relative(time) {
  const millis = Date.parse(time) - Date.now();
  if (Math.abs(millis) < 1000) return 'now';
  return millis > 0 ? `in ${duration(millis)}` : `${duration(-millis)} ago`;
}

/** In the browser's time zone, as a `datetime-local` field holds it. */
export function localInput(date) {
  return new Date(date.getTime() - date.getTimezoneOffset() * 6e4).toISOString().slice(0, -5);
}

export function absolute(time) {
  const date = new Date(time);
  const zone = new Intl.DateTimeFormat('en', { timeZoneName: 'short' }).formatToParts(date).at(-1);
  return `${localInput(date).replace('T', ' ')} ${zone.value}`;
}
