// A queue's traffic as rates: the present one, a sparkline, and a chart.

import { short } from '../base/format.js';
import { el, h, useLayoutEffect, useListener, useRef, useState } from '../base/view.js';
import { Card } from './blocks.js';

const STEPS = 60;
const STEPS_OF_A_RATE = 5;
const HEIGHT = 170;
const SERIES = [
  { field: 'pushed', label: 'In', colour: '--in' },
  { field: 'removed', label: 'Out', colour: '--out' },
  { field: 'nacked', label: 'Nacked', colour: '--nacked' },
];

/** Tasks a second, in each step. */
const rates = (traffic, field) =>
  Array.from({ length: STEPS }, (_, i) => (1000 * (traffic[field][i] ?? 0)) / traffic.step_millis);

export const rate = (traffic, field) =>
  rates(traffic, field).slice(-STEPS_OF_A_RATE).reduce((a, b) => a + b) / STEPS_OF_A_RATE;

export function Sparkline({ traffic }) {
  const lines = ['pushed', 'removed'].map((field) => [field, rates(traffic, field)]);
  const top = Math.max(...lines.flatMap(([, values]) => values));
  const points = (values) => values.map((value, i) => `${i},${22 - (20 * value) / top}`).join(' ');
  return el('svg.spark', { viewBox: '0 0 59 24', preserveAspectRatio: 'none', 'aria-hidden': true },
    top > 0 && lines.map(([field, values]) => el(`polyline.${field}`, { points: points(values) })));
}

function options(width) {
  const style = getComputedStyle(document.documentElement);
  const colour = (name) => style.getPropertyValue(name).trim();
  const axis = {
    stroke: colour('--muted'),
    font: `12px ${style.fontFamily}`,
    ticks: { show: false },
    grid: { stroke: colour('--line'), width: 1 },
  };
  const ago = (seconds) => (seconds === 0 ? 'now' : `${-seconds} s ago`);
  return {
    width,
    height: HEIGHT,
    padding: [10, 16, 0, 0],
    legend: { show: false },
    cursor: { y: false, drag: { x: false } },
    scales: { x: { time: false }, y: { range: (_, min, max) => [0, Math.max(1, 1.1 * max)] } },
    axes: [
      { ...axis, size: 28, space: 70, incrs: [15, 30, 60], grid: { show: false },
        values: (_, ticks) => ticks.map(ago) },
      { ...axis, size: 48, values: (_, ticks) => ticks.map(short) },
    ],
    series: [{}, ...SERIES.map((series) => ({
      stroke: colour(series.colour),
      fill: `${colour(series.colour)}18`,
      width: 2,
      points: { show: false },
    })).reverse()],
  };
}

export function RateChart({ traffic }) {
  const box = useRef();
  const plot = useRef();
  const [themes, setThemes] = useState(0);
  const [pointed, setPointed] = useState(null);
  useListener('z4-theme', () => setThemes(themes + 1));
  const seconds = Array.from({ length: STEPS }, (_, i) => ((i + 1 - STEPS) * traffic.step_millis) / 1000);
  // The last series is drawn on top.
  const data = [seconds, ...SERIES.map(({ field }) => rates(traffic, field)).reverse()];

  useLayoutEffect(() => {
    const hooks = { setCursor: [({ cursor }) => setPointed(cursor.idx)] };
    const made = new self.uPlot({ ...options(box.current.clientWidth), hooks }, data, box.current);
    const observer = new ResizeObserver(([{ contentRect: { width } }]) =>
      made.setSize({ width, height: HEIGHT }));
    observer.observe(box.current);
    plot.current = made;
    return () => {
      observer.disconnect();
      made.destroy();
    };
  }, [themes]);
  useLayoutEffect(() => plot.current.setData(data), [traffic]);

  const legend = el('.legend', SERIES.map(({ field, label }) =>
    el(`span.${field}`, `${label} `, el('strong',
      short(pointed == null ? rate(traffic, field) : rates(traffic, field)[pointed])))));
  return h(Card, { title: 'Tasks a second', aside: legend },
    el('.chart', { ref: box, role: 'img', 'aria-label': 'The rates of the last two minutes' }));
}
