import { TooLarge } from './formula.ts';
import {
  type CharacterSet,
  complementOf,
  hasCharacter,
  LAST_CHARACTER,
  type Pattern,
  WORD,
} from './parse-regex.ts';

/** A text must match the pattern of the automaton, or must not. */
export interface TextRule {
  readonly automaton: Automaton;
  readonly holds: boolean;
}

type Assertion = 'start' | 'end' | 'boundary' | 'noBoundary';
type Neighbour = 'edge' | 'word' | 'other';

/** A place in a pattern. It takes a character of `set`, or else goes on without one. */
interface Place {
  readonly next: number[];
  readonly set?: CharacterSet;
  readonly assertion?: Assertion;
}

/** Where a pattern can be after some text. */
interface State {
  readonly id: number;
  readonly places: readonly number[];
  readonly previous: Neighbour;
  readonly next: Map<number, State>;
  /** Whether it matches, if no further text can change that. */
  readonly outcome: boolean | undefined;
  accepts?: boolean;
}

const MAX_PLACES = 50_000;
const MAX_SEARCHED = 20_000;
/** The end of the pattern, and a final `.*`. */
const [END, ANY_REST] = [0, 1];

/** Matches whole texts. Its states are made as they are reached. */
export class Automaton {
  readonly start: State;
  /** Where its sets of characters begin and end. */
  readonly edges: Set<number> = new Set();
  readonly #places: Place[] = [{ next: [] }, { next: [END] }];
  readonly #states = new Map<string, State>();
  #readsWords = false;

  constructor(pattern: Pattern) {
    this.start = this.#stateOf([this.#build(pattern, END)], 'edge');
  }

  #add(place: Place): number {
    if (this.#places.length > MAX_PLACES) throw new TooLarge('a pattern is too large');
    const set = place.set ?? (place.assertion ? WORD : []);
    for (const [from, to] of set) this.edges.add(from).add(to + 1);
    return this.#places.push(place) - 1;
  }

  /** The place from which the pattern leads to `after`. */
  #build(pattern: Pattern, after: number): number {
    switch (pattern.kind) {
      case 'set':
        return this.#add({ set: pattern.set, next: [after] });
      case 'sequence':
        return pattern.parts.reduceRight((rest, part) => this.#build(part, rest), after);
      case 'either':
        return this.#add({ next: pattern.parts.map((part) => this.#build(part, after)) });
      case 'repeat': {
        const { part, min, max } = pattern;
        let rest = max === undefined ? this.#loop(part, after) : after;
        for (let count = min; count < (max ?? 0); count++) {
          rest = this.#add({ next: [this.#build(part, rest), after] });
        }
        for (let count = 0; count < min; count++) rest = this.#build(part, rest);
        return rest;
      }
      default:
        this.#readsWords ||= pattern.kind !== 'start' && pattern.kind !== 'end';
        return this.#add({ assertion: pattern.kind, next: [after] });
    }
  }

  #loop(part: Pattern, after: number): number {
    const isAny = part.kind === 'set' && complementOf(part.set).length === 0;
    if (isAny && after <= ANY_REST) return ANY_REST;
    const next = [after];
    const loop = this.#add({ next });
    next.push(this.#build(part, loop));
    return loop;
  }

  #stateOf(reached: readonly number[], previous: Neighbour): State {
    const isSure = reached.includes(ANY_REST);
    const places = isSure ? [ANY_REST] : [...new Set(reached)].sort((a, b) => a - b);
    const key = `${previous} ${places}`;
    let state = this.#states.get(key);
    if (!state) {
      const outcome = isSure || (places.length === 0 ? false : undefined);
      state = { id: this.#states.size, places, previous, next: new Map(), outcome };
      this.#states.set(key, state);
    }
    return state;
  }

  /** The places that need no further character, given what comes next. */
  #closure({ places, previous }: State, next: Neighbour): Set<number> {
    const isBoundary = (previous === 'word') !== (next === 'word');
    const holds = {
      start: previous === 'edge',
      end: next === 'edge',
      boundary: isBoundary,
      noBoundary: !isBoundary,
    };
    const all = new Set(places);
    for (const at of all) {
      const place = this.#places[at] as Place;
      if (place.set || (place.assertion && !holds[place.assertion])) continue;
      for (const other of place.next) all.add(other);
    }
    return all;
  }

  step(state: State, code: number): State {
    let next = state.outcome === undefined ? state.next.get(code) : state;
    if (!next) {
      const kind = this.#readsWords && hasCharacter(WORD, code) ? 'word' : 'other';
      const reached = [...this.#closure(state, kind)].flatMap((at) => {
        const { set, next: after } = this.#places[at] as Place;
        if (at === ANY_REST) return at;
        return set && hasCharacter(set, code) ? after : [];
      });
      next = this.#stateOf(reached, kind);
      state.next.set(code, next);
    }
    return next;
  }

  accepts(state: State): boolean {
    state.accepts ??= this.#closure(state, 'edge').has(END);
    return state.accepts;
  }

  matches(text: string): boolean {
    let state = this.start;
    for (const character of text) state = this.step(state, character.codePointAt(0) as number);
    return this.accepts(state);
  }
}

const PREFERRED = Array.from(
  'xabcdefghijklmnopqrstuvwyz1023456789XABCDEFGHIJKLMNOPQRSTUVWYZ_-./ @:!é',
  (one) => one.codePointAt(0) as number,
);

/** One character of each range that the automata tell apart, the plainest first. */
function alphabetOf(rules: readonly TextRule[]): number[] {
  const all = new Set([0, ...rules.flatMap(({ automaton }) => [...automaton.edges])]);
  const edges = [...all].filter((code) => code <= LAST_CHARACTER).sort((a, b) => a - b);
  const codes = edges.map(
    (from, at) =>
      PREFERRED.find((code) => code >= from && code < (edges[at + 1] ?? Infinity)) ?? from,
  );
  const rank = (code: number): number =>
    PREFERRED.includes(code) ? PREFERRED.indexOf(code) : 1000 + code + (code < 0x20 ? 0x110000 : 0);
  return codes.sort((a, b) => rank(a) - rank(b));
}

/** The shortest text that keeps all the rules. Null if there is none, and undefined if it gave up. */
export function shortestText(rules: readonly TextRule[]): string | null | undefined {
  const alphabet = alphabetOf(rules);
  const queue = [{ text: '', states: rules.map(({ automaton }) => automaton.start) }];
  const seen = new Set<string>();
  for (const { text, states } of queue) {
    if (rules.every(({ automaton, holds }, at) => automaton.accepts(states[at] as State) === holds))
      return text;
    if (queue.length > MAX_SEARCHED) return undefined;
    for (const code of alphabet) {
      const next = rules.map(({ automaton }, at) => automaton.step(states[at] as State, code));
      if (next.some(({ outcome }, at) => outcome === !rules[at]?.holds)) continue;
      const key = next.map(({ id }) => id).join();
      if (seen.size < seen.add(key).size)
        queue.push({ text: text + String.fromCodePoint(code), states: next });
    }
  }
  return null;
}
