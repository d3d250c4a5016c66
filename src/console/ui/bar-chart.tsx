import './bar-chart.css';
import type { VNode } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { type Bars, type Hover, type Marker, plotBars, type Series } from './bar-plot.ts';
import { type Column, Table } from './table.tsx';

interface BarChartProps {
  /** Names the picture and its table. It must be unique on the page. */
  readonly label: string;
  readonly bars: Bars;
  readonly format: (value: number) => string;
  /** Such as "21 Dec, 14:00–15:00", for the bar at this position. */
  readonly periodOf: (bar: number) => string;
  /** Called for a bar that is clicked, or whose period is pressed in the table. */
  readonly onPick?: ((bar: number) => void) | undefined;
}

/** Stacked bars over time. Each series has a pattern as well as a colour, and a column in a table. */
export function BarChart(props: BarChartProps): VNode {
  const { label, bars, format, periodOf } = props;
  const [hidden, setHidden] = useState<readonly string[]>([]);
  const [hover, setHover] = useState<Hover>();
  const canvas = useRef<HTMLDivElement>(null);
  const latest = useRef(props);
  latest.current = props;
  const series = bars.series.filter(({ name }) => !hidden.includes(name));

  useLayoutEffect(() => {
    if (!canvas.current) return;
    setHover(undefined);
    const onPick = (bar: number): void => {
      if (hasFigures(bars, bar)) latest.current.onPick?.(bar);
    };
    return plotBars(canvas.current, { ...bars, series }, { onHover: setHover, onPick });
  }, [JSON.stringify(bars), hidden]);

  const toggle = (name: string): void =>
    setHidden(hidden.includes(name) ? hidden.filter((one) => one !== name) : [...hidden, name]);
  return (
    <div class="chart">
      {(bars.series.length > 1 || bars.markers.length > 0) && (
        <fieldset class="chart-legend" aria-label={`Series of ${label}`}>
          {bars.series.toReversed().map((one) => (
            <button
              key={one.name}
              type="button"
              aria-pressed={series.includes(one)}
              onClick={() => toggle(one.name)}
            >
              <Swatch of={one} />
              {one.name}
            </button>
          ))}
          {bars.markers.length > 0 && (
            <span>
              <span class="chart-marker" /> Release
            </span>
          )}
        </fieldset>
      )}
      <div class={props.onPick ? 'chart-plot linked' : 'chart-plot'}>
        <div ref={canvas} role="img" aria-label={`${label}. The table below has the figures.`} />
        {hover && (
          <div
            class={hover.isOnRight ? 'chart-tip before' : 'chart-tip'}
            style={{ left: `${hover.left}px` }}
            aria-hidden="true"
          >
            <strong>{periodOf(hover.bar)}</strong>
            {series.toReversed().map((one) => (
              <div key={one.name}>
                <Swatch of={one} />
                {one.name}
                <b>{figureOf(one, hover.bar, format)}</b>
              </div>
            ))}
            {markersIn(bars, hover.bar).map(({ title }) => (
              <div key={title}>
                <span class="chart-marker" /> {title}
              </div>
            ))}
          </div>
        )}
      </div>
      <details>
        <summary class="muted small">
          Show as a table<span class="visually-hidden">: {label}</span>
        </summary>
        <Table
          label={label}
          isCompact={bars.series.length === 1}
          columns={columnsOf(props)}
          rows={bars.edges.slice(1).map((_, bar) => bar)}
          rowKey={(bar) => bar}
        />
      </details>
    </div>
  );
}

function Swatch({ of }: { readonly of: Series }): VNode {
  return (
    <span
      class={`chart-swatch ${of.pattern}`}
      style={{ backgroundColor: `var(--chart-${of.colour})` }}
    />
  );
}

function figureOf({ values }: Series, bar: number, format: BarChartProps['format']): string {
  const value = values[bar];
  return typeof value === 'number' ? format(value) : 'Not counted';
}

function markersIn({ edges, markers }: Bars, bar: number): Marker[] {
  const [from = 0, to = 0] = edges.slice(bar);
  return markers.filter(({ atMs }) => atMs >= from && atMs < to);
}

const hasFigures = ({ series }: Bars, bar: number): boolean =>
  series.some(({ values }) => values[bar]);

function columnsOf({ bars, format, periodOf, onPick }: BarChartProps): Column<number>[] {
  const period = (bar: number): VNode | string =>
    onPick && hasFigures(bars, bar) ? (
      <button type="button" class="link" onClick={() => onPick(bar)}>
        {periodOf(bar)}
      </button>
    ) : (
      periodOf(bar)
    );
  const figures = bars.series.map(
    (series): Column<number> => ({
      title: series.name,
      alignEnd: true,
      cell: (bar) => figureOf(series, bar, format),
    }),
  );
  const releases: Column<number> = {
    title: 'Releases',
    cell: (bar) => markersIn(bars, bar).map(({ title }) => <p key={title}>{title}</p>),
  };
  const columns = [{ title: 'Period', cell: period }, ...figures];
  return bars.markers.length > 0 ? [...columns, releases] : columns;
}
