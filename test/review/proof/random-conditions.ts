import { text } from './choices.ts';
import { HOUR_MS, NOW_MS } from './random-requests.ts';

const ORDERINGS = ['<', '<=', '>', '>=', '==', '!='];
const PATTERN_PARTS = [
  ...['a', 'a', 'b', 'b', '.', '[ab]', '[^a]', '[a-c]', '(a|b)', '(ab|)', '[[:upper:]]'],
  ...['\\d', '\\w', '\\W', '\\s', '\\x62'],
];

/**
 * Makes conditions on a few subjects. Where `oneOf` lists whole tests, they mean the same or nearly
 * so, and an edit among them is a refactoring that may go wrong on an absent or mistyped value.
 */
export class RandomConditions {
  /** `inexactShare` is the share of tests that the prover has no exact form for. */
  constructor(dice, subjects, inexactShare) {
    Object.assign(this, { dice, subjects, inexactShare });
    this.variables = [];
  }

  /** Draws again from all the makers when it is edited. */
  #any(exact, inexact = []) {
    const { choice, chance, pick } = this.dice;
    return choice(() => pick(inexact.length > 0 && chance(this.inexactShare) ? inexact : exact)());
  }

  word = () => this.dice.oneOf('a', 'a', 'b', 'ab', 'ba', 'A', '');
  amount = () => this.dice.oneOf(0, 1, 1, 1.5, 2, 2, 3);
  #quoted = () => text`"${this.word()}"`;
  #number = () => this.dice.oneOf('0', '1', '1.0', '1.5', '2', '2.0', '3', '-1', '1e-7');
  #count = () => this.dice.oneOf(0, 1, 1, 2, 2, 3);
  #ordering = () => this.dice.oneOf(...ORDERINGS);

  pattern() {
    const { oneOf } = this.dice;
    const part = () =>
      text`${oneOf(...PATTERN_PARTS)}${oneOf('', '', '', '', '*', '+', '?', '{2}', '{1,2}')}`;
    const start = text`${oneOf('', '', '', '(?i)', '(?s)')}${oneOf('', '^', '^', '\\b')}`;
    return text`${start}${part()}${oneOf('', part(), text`|${part()}`)}${oneOf('', '$', '$', '\\b', '\\B')}`;
  }

  #compared(left, right) {
    const { oneOf, pick } = this.dice;
    const [operator, opposite, mirrored] = pick([
      ['<', '>=', '>'],
      ['<=', '>', '>='],
      ['>', '<=', '<'],
      ['>=', '<', '<='],
    ]);
    return oneOf(
      text`${left} ${this.#ordering()} ${right}`,
      text`${left} ${operator} ${right}`,
      text`!(${left} ${opposite} ${right})`,
      text`${right} ${mirrored} ${left}`,
    );
  }

  textTest(s) {
    const { oneOf } = this.dice;
    const [word, one, two] = [this.word(), this.#quoted(), this.#quoted()];
    const method = oneOf('startsWith', 'endsWith', 'contains');
    return this.#any(
      [
        () => oneOf(text`${s} == ${one}`, text`!(${one} != ${s})`, text`${s} in [${one}]`),
        () => oneOf(text`${s} in [${one}, ${two}]`, text`(${s} == ${two} || ${s} == ${one})`),
        () => oneOf(text`${s}.startsWith("${word}")`, text`${s}.matches("^${word}")`),
        () => oneOf(text`${s}.endsWith("${word}")`, text`${s}.matches("${word}$")`),
        () => oneOf(text`${s}.contains("${word}")`, text`${s}.matches("${word}")`),
        () => text`${s}.matches(r"${this.pattern()}")`,
        () => text`${s}.${oneOf('lowerAscii', 'upperAscii')}().${method}(${one})`,
        () => text`${s}.lowerAscii() ${oneOf(text`== ${one}`, text`in [${one}, ${two}]`)}`,
        () => this.#compared(text`size(${s})`, oneOf(0, 1, 2, 3, 12, 13)),
        () => this.#compared(s, one),
        () => text`${s} == ${oneOf('"😀"', 'r"a\\u{62}"', "'\"'", '"a\\n"')}`,
        () => text`${s} in variables.names`,
        () => text`variables.caps[?${s}].orValue(1.0) ${this.#ordering()} ${this.#number()}`,
      ],
      [
        () => text`${s}.${oneOf('trim()', 'reverse()', 'replace("a", "b")')} == ${one}`,
        () => text`${s}.substring(1).trim().${method}(${one})`,
        () => text`${s}.split(" ")[${oneOf(0, 1)}] == ${one}`,
        () => text`${s} + "b" == ${one}`,
        () => text`${s}.${method}(${this.#read('string')})`,
        () => text`${s}.contains("\U000E0041")`,
        () => text`path.within(${s}, "${oneOf('/', '/a', '/a/b')}")`,
        () => text`cidr("10.0.0.0/${oneOf(8, 16)}").containsIP(${s})`,
        () => text`url(${s}).getHostname() == ${one}`,
        () => this.#compared(text`${oneOf('int', 'double')}(${s})`, this.#number()),
        () => this.#compared(text`timestamp(${s})`, 'timestamp(now)'),
      ],
    );
  }

  #numeric(n) {
    const { oneOf } = this.dice;
    const operand = oneOf('2.0', '0.5', '-1.0', '0.1', '3');
    return this.#any(
      [
        () => this.#compared(n, this.#number()),
        () => this.#compared(n, this.#number()),
        () => this.#compared(n, 'variables.cap'),
        () => this.#compared(n, this.#read('number')),
        () => oneOf(text`${n} in [1, 2.0]`, text`(${n} == 1.0 || ${n} == 2)`),
        () => this.#compared(text`${n} ${oneOf('+', '-', '*', '/')} ${operand}`, this.#number()),
        () => this.#compared(text`1.0 - ${n} * ${operand}`, this.#number()),
        () => this.#compared(text`int(${n})`, oneOf(-1, 0, 1, 2)),
      ],
      [
        () => text`int(${n}) ${oneOf('%', '/', '*')} 2 == ${this.#count()}`,
        () =>
          this.#compared(
            text`${n} ${oneOf('+', '*', '/')} ${this.#read('number')}`,
            this.#number(),
          ),
        () => this.#compared(text`${oneOf('math.abs', 'math.ceil', '-')}(${n})`, this.#number()),
        () => this.#compared(text`1.0 / ${n}`, this.#number()),
        () => text`string(${n}) == "${oneOf('0', '1', '1.5')}"`,
      ],
    );
  }

  #list(l, isLoose) {
    const { oneOf, chance } = this.dice;
    const item = () => this.#test('x', isLoose && chance(0.3) ? 'number' : 'string');
    const [body, one] = [item(), this.#quoted()];
    return this.#any(
      [
        () => oneOf(text`${l}.exists(x, ${body})`, text`!${l}.all(x, !(${body}))`),
        () => oneOf(text`${l}.all(x, ${body})`, text`!${l}.exists(x, !(${body}))`),
        () => oneOf(text`${l}.exists(x, ${body})`, text`size(${l}.filter(x, ${body})) > 0`),
        () => text`${l}.${oneOf('all', 'exists')}(x, ${body} ${oneOf('&&', '||')} ${item()})`,
        () => oneOf(text`${one} in ${l}`, text`${l}.exists(x, x == ${one})`),
        () => text`${l}.map(x, size(x)).exists(y, ${this.#compared('y', this.#count())})`,
        () => this.#compared(text`size(${l})`, this.#count()),
        () => this.#test(text`${l}[${oneOf(0, 1, 2)}]`, 'string'),
        () => text`${l}[?${oneOf(0, 1)}].orValue(${one}) == ${this.#quoted()}`,
        () => text`${l} == ${oneOf('[]', text`[${one}]`, text`[${one}, "b"]`)}`,
        () => text`${this.#read('string')} in ${l}`,
      ],
      [
        () => text`${l}.exists_one(x, ${body})`,
        () => text`size(${l}.filter(x, ${body})) > 1`,
        () => text`${l}.exists(i, x, i > 0 && ${body})`,
        () => text`${l}.${oneOf('all', 'exists')}(x, ${l}.exists(y, x ${oneOf('==', '!=')} y))`,
        () => text`sets.${oneOf('intersects', 'contains')}(${l}, [${one}, "b"])`,
      ],
    );
  }

  #map(m) {
    const { oneOf } = this.dice;
    const key = oneOf('a', 'a', 'b');
    return this.#any(
      [
        () => oneOf(text`has(${m}.${key})`, text`"${key}" in ${m}`, text`${m}.?${key}.hasValue()`),
        () => this.#numeric(oneOf(text`${m}.${key}`, text`${m}["${key}"]`)),
        () => this.#numeric(text`${m}.?a.or(${m}.?b).${oneOf('value()', 'orValue(1.0)')}`),
        () => text`${m}.${oneOf('all', 'exists')}(k, ${this.textTest('k')})`,
        () => this.#compared(text`size(${m})`, this.#count()),
        () => text`${m} == ${oneOf('{}', '{"a": 1}', '{"a": 1, "b": 2}')}`,
      ],
      [
        () => text`${m}.exists(k, ${this.#numeric(text`${m}[k]`)})`,
        () => text`${m}.all(k, v, ${this.#numeric('v')})`,
        () => text`${m}.?a.optMap(v, v > 1).orValue(false)`,
      ],
    );
  }

  #test(term, type) {
    if (type === 'string') return this.textTest(term);
    if (type === 'number') return this.#numeric(term);
    if (type === 'map') return this.#map(term);
    if (type !== 'bool') return this.#list(term, type === 'list');
    return this.dice.oneOf(term, text`${term} == true`, text`${term} != false`, text`!${term}`);
  }

  /** Two loose values may both be lists or maps, whose equality is not exact. */
  #read(type) {
    const fitting = this.subjects.filter((one) =>
      one.isLoose ? this.inexactShare > 0 : one.type === type,
    );
    return this.dice.pick(fitting)?.path ?? (type === 'string' ? '"a"' : '1.0');
  }

  #onSubject() {
    const { oneOf, pick, chance } = this.dice;
    const { path, type, isLoose, parent, key } = pick(this.subjects);
    if (!isLoose) return this.#test(path, type);
    const fallback = { string: this.#quoted(), number: oneOf('0.0', '2.0'), bool: 'false' }[type];
    const term = fallback ? oneOf(path, path, text`${parent}.?${key}.orValue(${fallback})`) : path;
    const test = chance(0.9) ? this.#test(term, type) : this.#test(path, pick(['string', 'list']));
    const isThere = oneOf(`has(${path})`, `"${key}" in ${parent}`, `${parent}.?${key}.hasValue()`);
    return this.#any([
      () => oneOf(test, text`(${isThere} && ${test})`, text`(!(${isThere}) || ${test})`),
      () => oneOf(test, text`(${isThere} ? ${test} : false)`),
      () => test,
      () =>
        oneOf(
          isThere,
          `${path} != null`,
          text`type(${path}) == ${oneOf('string', 'double', 'list', 'map', 'null_type')}`,
        ),
    ]);
  }

  #onClock() {
    const { oneOf } = this.dice;
    const seconds = oneOf(...[1000, HOUR_MS, 24 * HOUR_MS].map((ms) => (NOW_MS + ms) / 1000));
    const start = `timestamp("${new Date(NOW_MS).toISOString()}")`;
    const span = text`duration("${oneOf('1s', '1h', '24h')}")`;
    const part = oneOf('getHours()', 'getHours("Europe/Paris")', 'getDayOfWeek()');
    return this.#any(
      [
        () => this.#compared('now', seconds),
        () => this.#compared(text`now - ${seconds}`, oneOf(0, 1, 3600)),
        () => this.#compared('timestamp(now)', text`${start} + ${span}`),
        () => this.#compared(text`timestamp(now) - ${start}`, span),
      ],
      [() => this.#compared(text`timestamp(now).${part}`, oneOf(1, 9, 10))],
    );
  }

  /** CEL text. */
  expression(depth = 2) {
    const { choice, chance, oneOf, pick } = this.dice;
    return choice(() => {
      if (depth === 0 || chance(0.55)) {
        if (this.variables.length > 0 && chance(0.1)) return pick(this.variables);
        return chance(0.07) ? this.#onClock() : this.#onSubject();
      }
      const [a, b] = [0, 1].map(() => text`(${this.expression(depth - 1)})`);
      const and = [text`${a} && ${b}`, text`${b} && ${a}`, text`!(!${a} || !${b})`];
      const or = [text`${a} || ${b}`, text`${b} || ${a}`, text`!(!${a} && !${b})`];
      return pick([
        oneOf(...and, text`${a} ? ${b} : false`, a),
        oneOf(...or, text`${a} ? true : ${b}`, a),
        oneOf(text`${a} ${oneOf('&&', '||', '==', '!=')} ${b}`, text`!${a}`),
        oneOf(text`cel.bind(held, ${a}, ${b} || held)`, text`[${a}, ${b}].exists(one, one)`, or[0]),
      ]);
    });
  }

  #fieldTest() {
    const { choice, oneOf, pick } = this.dice;
    const { path, type, isLoose } = pick(this.subjects);
    const [word, amount] = [this.word(), this.amount()];
    const each = (value, ...operators) => operators.map((operator) => ({ [operator]: value }));
    const tests = {
      string: [
        ...each(word, 'eq', 'ne', 'gt', 'lte', 'contains', 'startsWith', 'endsWith'),
        { in: oneOf([word, this.word()], { variable: 'names' }) },
        { matches: this.pattern() },
      ],
      number: [...each(amount, 'eq', 'ne', 'gt', 'gte', 'lt', 'lte'), { gte: 1, lt: amount }],
      bool: each(oneOf(true, false, null), 'eq', 'ne'),
      texts: [{ contains: word }],
      list: [{ contains: word }, { contains: amount }, { eq: [word] }],
      map: each({ a: amount }, 'eq', 'ne'),
    }[type];
    if (isLoose) tests.push({ exists: oneOf(true, false) });
    return choice(() => ({ field: path, ...pick(tests) }));
  }

  /** CEL text or the structured form. */
  condition(depth = 1) {
    const { choice, chance, oneOf, sometimes } = this.dice;
    return choice(() => {
      if (chance(0.65)) return this.expression(depth + 1);
      if (depth === 0 || chance(0.6)) return this.#fieldTest();
      const parts = [this.condition(0), sometimes(0.8, this.condition(0))];
      return oneOf({ all: parts }, { any: parts }, { not: { all: parts } }, { not: parts[0] });
    });
  }
}
