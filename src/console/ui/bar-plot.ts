// Draws stacked bars with uPlot, on a canvas. bar-chart.tsx adds the legend, the tip and the table.

import 'uplot/dist/uPlot.min.css';
import uPlot from 'uplot';
import { fillOf, onThemeChange, type Pattern, tokenColour } from './canvas-paint.ts';

export interface Series {
  readonly name: string;
  /** Names a `--chart-…` token. */
  readonly colour: 'good' | 'warn' | 'bad' | 'info' | 'neutral';
  readonly pattern: Pattern;
  /** One for each bar. Null where nothing was counted, which is not a zero. */
  readonly values: readonly (number | null)[];
}

export interface Marker {
  readonly atMs: number;
  /** A few characters, drawn above the plot where there is room. */
  readonly tag: string;
  readonly title: string;
}

export interface Bars {
  /** The start of each bar, and the end of the last. */
  readonly edges: readonly number[];
  /** For bars that are days in UTC. Otherwise the axis is in the browser's zone. */
  readonly isUtc: boolean;
  /** From the bottom up. */
  readonly series: readonly Series[];
  /** Oldest first. */
  readonly markers: readonly Marker[];
}

export interface Hover {
  readonly bar: number;
  readonly left: number;
  readonly isOnRight: boolean;
}

interface PlotOptions {
  readonly onHover: (hover: Hover | undefined) => void;
  readonly onPick: (bar: number) => void;
}

const HEIGHT = 240;
const COMPACT = new Intl.NumberFormat('en', { notation: 'compact', maximumSignificantDigits: 3 });
const DAY = { day: 'numeric', month: 'short' } as const;
const DATE = new Intl.DateTimeFormat('en-GB', DAY);
const UTC_DATE = new Intl.DateTimeFormat('en-GB', { ...DAY, timeZone: 'UTC' });
const CLOCK = new Intl.DateTimeFormat('en-GB', { timeStyle: 'short' });
const LABEL_PIXELS = 64;

const middlesOf = (edges: readonly number[]): number[] =>
  edges.slice(1).map((end, bar) => (end + (edges[bar] ?? end)) / 2);

/** A day is named under the middle of its bar, and an hour at its start. */
function timeAxis({ edges, isUtc }: Bars): uPlot.Axis {
  const days = middlesOf(edges);
  const hour = (ms: number): string => (CLOCK.format(ms) === '00:00' ? DATE : CLOCK).format(ms);
  const splits = ({ bbox }: uPlot): number[] => {
    const every = Math.ceil((days.length * LABEL_PIXELS * uPlot.pxRatio) / Math.max(bbox.width, 1));
    return days.filter((_, bar) => bar % every === Math.floor((every - 1) / 2));
  };
  return isUtc
    ? { splits, values: (_plot, ticks) => ticks.map((ms) => UTC_DATE.format(ms)) }
    : { space: LABEL_PIXELS, values: (_plot, ticks) => ticks.map(hour) };
}

/** uPlot does not stack, so each series is drawn up to its running total, the tallest first. */
function stacked({ edges, series }: Bars): uPlot.AlignedData {
  const middles = middlesOf(edges);
  let below = middles.map(() => 0);
  const totals = series.map(({ values }) => {
    below = below.map((sum, bar) => sum + (values[bar] ?? 0));
    return below;
  });
  return [middles, ...totals.toReversed()];
}

function drawMarkers(plot: uPlot, { markers }: Bars, font: string): void {
  const { ctx, bbox } = plot;
  const unit = uPlot.pxRatio;
  const bottom = bbox.top + bbox.height;
  const colour = tokenColour('text');
  ctx.save();
  Object.assign(ctx, { fillStyle: colour, strokeStyle: colour, lineWidth: unit });
  Object.assign(ctx, { font: `600 ${11 * unit}px ${font}`, textAlign: 'center' });
  ctx.textBaseline = 'bottom';
  ctx.setLineDash([2 * unit, 3 * unit]);
  let freeFrom = 0;
  for (const { atMs, tag } of markers) {
    const x = Math.round(plot.valToPos(atMs, 'x', true));
    ctx.stroke(new Path2D(`M${x} ${bbox.top}V${bottom}`));
    ctx.fill(new Path2D(`M${x} ${bottom}l${5 * unit} ${8 * unit}h${-10 * unit}z`));
    const half = ctx.measureText(tag).width / 2 + 3 * unit;
    if (x - half < freeFrom) continue;
    ctx.fillText(tag, x, bbox.top - 3 * unit);
    freeFrom = x + half;
  }
  ctx.restore();
}

function optionsFor(element: HTMLElement, bars: Bars, { onHover }: PlotOptions): uPlot.Options {
  const { edges, series, markers } = bars;
  const font = getComputedStyle(element).fontFamily;
  const axis = { stroke: () => tokenColour('muted'), font: `12px ${font}`, ticks: { show: false } };
  const grid = { stroke: () => tokenColour('line'), width: 1 };
  const isWhole = series.every(({ values }) => values.every((one) => Number.isInteger(one ?? 0)));
  const yLabels = (_plot: uPlot, ticks: number[]): string[] =>
    ticks.map((tick) => (isWhole && tick % 1 !== 0 ? '' : COMPACT.format(tick)));
  const paths = uPlot.paths.bars?.({ size: [0.74, 56] });
  const hover = ({ cursor: { idx }, data, over, valToPos }: uPlot): void => {
    if (typeof idx !== 'number') return void onHover(undefined);
    const left = valToPos(data[0][idx] ?? 0, 'x');
    onHover({ bar: idx, left: over.offsetLeft + left, isOnRight: left > over.offsetWidth / 2 });
  };
  return {
    width: element.clientWidth,
    height: HEIGHT,
    ms: 1,
    padding: [markers.length > 0 ? 20 : 10, 16, 0, 0],
    legend: { show: false },
    cursor: { y: false, points: { show: false }, drag: { x: false } },
    scales: {
      x: { range: [edges[0] ?? 0, edges.at(-1) ?? 0] },
      y: { range: (_plot, _least, most) => [0, most * 1.05 || 1] },
    },
    axes: [
      { ...axis, grid: { show: false }, size: 30, gap: 11, ...timeAxis(bars) },
      { ...axis, grid, size: 48, space: 40, values: yLabels },
    ],
    series: [
      {},
      ...series.toReversed().map(({ colour, pattern }) => ({
        fill: ({ ctx }: uPlot) => fillOf(ctx, `chart-${colour}`, pattern),
        width: 0,
        points: { show: false },
        paths,
      })),
    ],
    hooks: { draw: [(plot) => drawMarkers(plot, bars, font)], setCursor: [hover] },
  };
}

/** Follows the element's width and the theme. Gives what removes it. */
export function plotBars(element: HTMLElement, bars: Bars, options: PlotOptions): () => void {
  const plot = new uPlot(optionsFor(element, bars, options), stacked(bars), element);
  // A finger has no other way to read the tip, so only a mouse follows the link.
  plot.over.addEventListener('pointerup', ({ pointerType, button }) => {
    const { idx } = plot.cursor;
    if (pointerType === 'mouse' && button === 0 && typeof idx === 'number') options.onPick(idx);
  });
  const resizing = new ResizeObserver(() => {
    const width = element.clientWidth;
    if (width !== plot.width) plot.setSize({ width, height: HEIGHT });
  });
  resizing.observe(element);
  const stopFollowing = onThemeChange(() => plot.redraw(false));
  return () => {
    resizing.disconnect();
    stopFollowing();
    plot.destroy();
  };
}
