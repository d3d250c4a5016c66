// A canvas cannot read the style sheet, so its colours and patterns are made here from the tokens.

/** Strokes on a tile of 6. bar-chart.css draws the same ones in the legend. */
const PATTERNS = {
  solid: '',
  rising: 'M-1 1l2-2M0 6l6-6M5 7l2-2',
  falling: 'M5-1l2 2M0 0l6 6M-1 5l2 2',
  level: 'M0 3h6',
  dotted: 'M2.4 3h1.2',
} as const;

export type Pattern = keyof typeof PATTERNS;

/** A token holds `light-dark(…)`, which only an element can resolve. */
export function tokenColour(token: string): string {
  const probe = document.body.appendChild(document.createElement('span'));
  probe.style.color = `var(--${token})`;
  const { color } = getComputedStyle(probe);
  probe.remove();
  return color;
}

export function fillOf(
  target: CanvasRenderingContext2D,
  token: string,
  pattern: Pattern,
): string | CanvasPattern {
  const colour = tokenColour(token);
  const size = Math.round(6 * devicePixelRatio);
  const tile = new OffscreenCanvas(size, size).getContext('2d');
  if (pattern === 'solid' || !tile) return colour;
  Object.assign(tile, { fillStyle: colour, strokeStyle: tokenColour('surface'), lineWidth: 1.3 });
  tile.fillRect(0, 0, size, size);
  tile.globalAlpha = 0.6;
  tile.scale(size / 6, size / 6);
  tile.stroke(new Path2D(PATTERNS[pattern]));
  return target.createPattern(tile.canvas, 'repeat') ?? colour;
}

/** By the user's choice or the system's. Gives what stops it. */
export function onThemeChange(repaint: () => void): () => void {
  const system = matchMedia('(prefers-color-scheme: dark)');
  const choice = new MutationObserver(repaint);
  system.addEventListener('change', repaint);
  choice.observe(document.documentElement, { attributeFilter: ['data-theme'] });
  return () => {
    system.removeEventListener('change', repaint);
    choice.disconnect();
  };
}
