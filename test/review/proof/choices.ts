// A random project is a tree of choices. An edit draws one of them again, so the two sides differ
// as they do in a pull request: in a constant, an operator, a spelling or a whole policy.

import { seeded } from '../../../soak/random.mjs';

class Choice {
  constructor(draw) {
    this.draw = draw;
    this.first = draw();
  }
}

class Text {
  constructor(strings, parts) {
    this.strings = strings;
    this.parts = parts;
  }
}

/** A template of text with choices in it. */
export const text = (strings, ...parts) => new Text(strings.raw, parts);

export class Dice {
  constructor(seed) {
    this.next = seeded(seed);
  }

  chance = (share) => this.next() < share;
  pick = (items) => items[Math.floor(this.next() * items.length)];

  /** These three make a choice that an edit can change. */
  choice = (draw) => new Choice(draw);
  oneOf = (...options) => new Choice(() => this.pick(options));
  sometimes = (share, option) => new Choice(() => (this.chance(share) ? option : undefined));
}

/** The plain value of a tree. `seen` gathers the choices that it depends on. */
export function resolve(tree, edits = new Map(), seen = new Set()) {
  const inner = (part) => resolve(part, edits, seen);
  if (tree instanceof Choice) {
    seen.add(tree);
    return inner(edits.has(tree) ? edits.get(tree) : tree.first);
  }
  if (tree instanceof Text) return String.raw({ raw: tree.strings }, ...tree.parts.map(inner));
  if (Array.isArray(tree)) return tree.map(inner).filter((item) => item !== undefined);
  if (typeof tree !== 'object' || tree === null) return tree;
  const entries = Object.entries(tree).map(([key, value]) => [key, inner(value)]);
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
}

/** The value of a tree after `count` edits, each of which changes what `view` keeps of it. */
export function edited(dice, tree, count, view) {
  let edits = new Map();
  for (let left = count; left > 0; ) {
    const seen = new Set();
    const before = JSON.stringify(view(resolve(tree, edits, seen)));
    const choice = dice.pick([...seen]);
    const tried = new Map(edits).set(choice, choice.draw());
    if (JSON.stringify(view(resolve(tree, tried))) === before) continue;
    edits = tried;
    left--;
  }
  return view(resolve(tree, edits));
}
