import type { VNode } from 'preact';

const RING = 'M12 3a9 9 0 1 0 0 18 9 9 0 0 0 0-18';

/** Strokes on a grid of 24. */
const PATHS = {
  good: `${RING}M8 12.3l2.7 2.7L16 9.5`,
  warn: 'M12 4 2.8 20h18.4zM12 10v4.5M12 17.3v.1',
  bad: 'M8.3 3h7.4L21 8.3v7.4L15.7 21H8.3L3 15.7V8.3zM9 9l6 6M15 9l-6 6',
  info: `${RING}M12 11v5.5M12 7.8v.1`,
  neutral: `${RING}M8.5 12h7`,
  clock: `${RING}M12 7v5l3 2`,
  fleet: 'M4 4h16v6H4zM4 14h16v6H4zM7.5 7h.1M7.5 17h.1',
  live: 'M2.5 12H7l3-7.5 4 15 3-7.5h4.5',
  insights: 'M4 4v16h16M9 16v-5M13.5 16V7M18 16v-7',
  policies: 'M6 3h8l5 5v13H6zM14 3v5h5M9.5 13h6M9.5 17h4',
  playground: 'M9 3h6M10 3v6L4.5 20h15L14 9V3M7.5 15h9',
  approvals: 'M4 4h16v16H4zM8 12.3l2.7 2.7L16 9.5',
  audit: 'M12 3 4.5 6v6c0 4.5 3 7.5 7.5 9 4.5-1.5 7.5-4.5 7.5-9V6zM9 10h6M9 14h4',
  delivery: 'M21 3 3 10.5l7.5 3 3 7.5zM21 3 10.5 13.5',
  portal: 'M4 4h6v6H4zM14 4h6v6h-6zM4 14h6v6H4zM17 14v6M14 17h6',
  search: 'M10.5 4a6.5 6.5 0 1 0 0 13 6.5 6.5 0 0 0 0-13M15.5 15.5 20 20',
  empty: 'M3 13l3-8h12l3 8v6H3zM3 13h5l1.5 2.5h5L16 13h5',
  lock: 'M5 11h14v10H5zM8 11V7a4 4 0 0 1 8 0v4',
  close: 'M6 6l12 12M18 6 6 18',
  copy: 'M9 9h11v11H9zM15 9V4H4v11h5',
  download: 'M12 4v11M7.5 11l4.5 4.5 4.5-4.5M4 20h16',
  external: 'M14 4h6v6M20 4l-9 9M18 14v6H4V6h6',
  refresh: 'M20 12a8 8 0 1 1-2.7-6L20 8.5M20 3.5v5h-5',
  play: 'M7 4.5v15l12-7.5z',
  pause: 'M8 5v14M16 5v14',
} as const;

export type IconName = keyof typeof PATHS;

export function Icon({ name }: { readonly name: IconName }): VNode {
  return (
    <svg class="icon" viewBox="0 0 24 24" aria-hidden="true">
      <path d={PATHS[name]} />
    </svg>
  );
}
