import { Graph, layout } from '@dagrejs/dagre';
import type { Policy } from '../listing.ts';

export const BOX = { width: 216, height: 64 };
const LABEL = { width: 78, height: 18 };

/** A chain of more steps than this runs down the page instead of across it. */
const MAX_COLUMNS = 3;

interface Point {
  readonly x: number;
  readonly y: number;
}

export interface Arrow extends Point {
  readonly from: string;
  readonly to: Policy;
  /** SVG path data. `x` and `y` are the middle of its label. */
  readonly path: string;
}

export interface Layout {
  readonly width: number;
  readonly height: number;
  /** By their middles, each after its prerequisites. */
  readonly boxes: readonly (Point & { readonly name: string })[];
  readonly arrows: readonly Arrow[];
}

function depthsOf(policies: readonly Policy[]): Map<string, number> {
  const depths = new Map<string, number>();
  for (const { name, prerequisites } of policies) {
    for (const one of prerequisites) depths.set(one, depths.get(one) ?? 1);
    depths.set(name, 1 + Math.max(0, ...prerequisites.map((one) => depths.get(one) ?? 0)));
  }
  return depths;
}

/** Curves that leave and arrive along the direction of the layout. */
function pathThrough(points: readonly Point[], isAcross: boolean): string {
  const segment = ({ x, y }: Point, at: number): string => {
    const last = points[at - 1];
    if (!last) return `M${x} ${y}`;
    const [midX, midY] = [(last.x + x) / 2, (last.y + y) / 2];
    const controls = isAcross ? [midX, last.y, midX, y] : [last.x, midY, x, midY];
    return `C${controls.join(' ')} ${x} ${y}`;
  };
  return points.map(segment).join('');
}

export function layOut(policies: readonly Policy[], isNarrow = false): Layout {
  const depths = depthsOf(policies);
  const isAcross = !isNarrow && Math.max(...depths.values()) <= MAX_COLUMNS;
  // Dagre keeps nodes in plain objects, where a name such as `constructor` is not safe.
  const id = (name: string): string => `policy:${name}`;
  const links = policies.flatMap((to) => to.prerequisites.map((from) => ({ from, to })));
  const graph = new Graph();
  const spacing = { nodesep: 16, ranksep: isAcross ? 64 : 48, marginx: 6, marginy: 6 };
  graph.setGraph({ rankdir: isAcross ? 'LR' : 'TB', ...spacing });
  for (const name of depths.keys()) graph.setNode(id(name), { ...BOX });
  for (const { from, to } of links)
    graph.setEdge(id(from), id(to.name), { ...LABEL, labelpos: 'c' });
  layout(graph);

  const sideOf = (name: string, side: 1 | -1): Point => {
    const { x, y } = graph.node(id(name));
    return isAcross ? { x: x + (side * BOX.width) / 2, y } : { x, y: y + (side * BOX.height) / 2 };
  };
  const arrows = links.map(({ from, to }): Arrow => {
    const { x, y, points } = graph.edge(id(from), id(to.name));
    const route = [sideOf(from, 1), ...points.slice(1, -1), sideOf(to.name, -1)];
    return { from, to, x, y, path: pathThrough(route, isAcross) };
  });
  const boxes = [...depths.keys()].map((name) => {
    const { x, y } = graph.node(id(name));
    return { name, x, y };
  });
  const { width, height } = graph.graph();
  return { width, height, boxes, arrows };
}
