import { createHook } from 'node:async_hooks';
import { setTimeout } from 'node:timers/promises';
import type { Z3_ast, Z3_context, Z3_model, Z3_solver } from 'z3-solver';
import { withDeadline } from '../../../base/deadline.ts';
import { messageOf } from '../../../base/errors.ts';
import type { Formula, Sort, Term } from './formula.ts';
import { type RawModel, Texts } from './texts.ts';

type Library = Awaited<ReturnType<typeof import('z3-solver').init>>;
type Z3 = Library['Z3'];

/** The values that make a formula true. Only declared constants have one. */
export interface Model {
  bool(constant: Term): boolean;
  number(constant: Term): number;
  string(constant: Term): string;
}

export type SolverResult =
  | { readonly status: 'sat'; readonly model: Model }
  | { readonly status: 'unsat' }
  | { readonly status: 'unknown'; readonly reason: string };

export interface SolverOptions {
  readonly timeoutMs?: number | undefined;
  /** Tests give one that fails. */
  readonly load?: () => Promise<Library>;
}

/** Z3's own count of work for one check. Unlike a time-out, it is the same on every machine. */
const RESOURCE_LIMIT = 3_000_000;
/** Past this, a model is given as it is. The engines then find that it is no example. */
const MAX_TEXT_ROUNDS = 300;
const MIN_CHECK_MS = 5000;
const DEFAULT_TIMEOUT_MS = 30_000;
const MEMORY_MEGABYTES = 300;
/** How many wishes may be given up one at a time, before the weaker half goes at once. */
const CAREFUL_ROUNDS = 12;
const [UNSAT, SAT] = [-1, 1];

const loadZ3 = async (): Promise<Library> => (await import('z3-solver')).init();

/** One instance serves the process: it is large, and cannot be unloaded. */
let shared: Promise<Library> | undefined;
/** Z3 runs one check at a time. */
let queue: Promise<unknown> = Promise.resolve();

class OutOfTime extends Error {}

/** Asks Z3, which it loads on the first question. Any failure is `unknown`, never `unsat`. */
export class Solver {
  readonly #options: SolverOptions;
  readonly #endMs: number;
  #library: Library | undefined;

  constructor(options: SolverOptions) {
    this.#options = options;
    this.#endMs = performance.now() + (options.timeoutMs ?? DEFAULT_TIMEOUT_MS);
  }

  get isOutOfTime(): boolean {
    return performance.now() >= this.#endMs;
  }

  /** With `sat`, the model meets as many of the formula's wishes as it readily can. */
  solve(formula: Formula, { wantsModel = true } = {}): Promise<SolverResult> {
    const result = queue.then(() => this.#solve(formula, wantsModel)).catch(this.#unknown);
    queue = result;
    return result;
  }

  /** Z3's threads would keep the process alive. It starts new ones if it is asked again. */
  async close(): Promise<void> {
    const library = this.#library;
    queue = queue.then(() => library && endThreads(library));
    await queue;
  }

  readonly #unknown = (error: unknown): SolverResult => ({
    status: 'unknown',
    reason:
      error instanceof OutOfTime
        ? 'the time ran out; allow more with --proof-timeout'
        : `the solver failed: ${messageOf(error).split('\n')[0]?.slice(0, 200)}`,
  });

  async #solve(formula: Formula, wantsModel: boolean): Promise<SolverResult> {
    if (this.isOutOfTime) throw new OutOfTime();
    const { script, wishes } = formula.finish();
    const { Z3 } = await this.#load();
    const session = new Session(Z3, script, formula.sorts);
    let model: Model | undefined;
    const check = async (assumed: readonly Term[]): Promise<number> => {
      for (let round = 1; ; round++) {
        if (this.isOutOfTime) throw new OutOfTime();
        const answer = await this.#inTime(session.check(assumed));
        if (answer !== SAT) return answer;
        const raw = session.model();
        const texts = Texts.of(formula).spell(raw);
        const learnt = formula.takeNewLines();
        session.add(learnt);
        if (learnt.includes('(assert') && round < MAX_TEXT_ROUNDS) continue;
        model = { ...raw, string: (name) => texts.get(raw.identity(name)) ?? '' };
        return answer;
      }
    };
    const status = await check([]);
    let result: SolverResult = { status: 'unsat' };
    if (status === SAT) {
      for (let [kept, round] = [wantsModel ? wishes : [], 0]; kept.length > 0; round++) {
        const answer = await check(kept).catch(() => undefined);
        if (answer === undefined) return { status: 'sat', model: model as Model };
        if (answer !== UNSAT) break;
        const core = session.core();
        const conflicting = kept.filter((wish) => core.has(wish));
        const given = conflicting.slice(round < CAREFUL_ROUNDS ? -1 : conflicting.length >> 1);
        kept = given.length > 0 ? kept.filter((wish) => !given.includes(wish)) : [];
      }
      result = { status: 'sat', model: model as Model };
    } else if (status !== UNSAT) result = { status: 'unknown', reason: session.whyUnknown() };
    session.close();
    return result;
  }

  async #load(): Promise<Library> {
    const { load } = this.#options;
    if (!load) shared ??= loadZ3();
    try {
      this.#library ??= await (load ? load() : (shared as Promise<Library>));
    } catch (error) {
      throw new Error(`it could not be loaded (${messageOf(error).split('\n')[0]})`);
    }
    this.#library.Z3.global_param_set('memory_max_size', String(MEMORY_MEGABYTES));
    return this.#library;
  }

  /** Z3 does not count all its work, and may not notice an interrupt, so its thread is ended. */
  async #inTime(check: Promise<number>): Promise<number> {
    // One check that never ends leaves time for the other questions.
    const leftMs = this.#endMs - performance.now();
    const limitMs = Math.max(leftMs / 2, Math.min(leftMs, MIN_CHECK_MS));
    try {
      return await withDeadline(check, limitMs, () => new OutOfTime());
    } catch (error) {
      abandon(this.#library as Library);
      this.#library = undefined;
      throw error;
    }
  }
}

/** A thread that is ended while it reports its own exit makes Z3 print a complaint. */
async function endThreads({ em: { PThread } }: Library): Promise<void> {
  for (let waited = 0; Object.keys(PThread.pthreads).length > 0 && waited < 200; waited++) {
    await setTimeout(5);
  }
  PThread.terminateAllThreads();
}

/** The instance is left in an unknown state, so the next question loads a new one. */
function abandon({ em }: Library): void {
  shared = undefined;
  em.PThread.terminateAllThreads();
}

/** Z3 sets a timer of ten minutes for each check, and clears it only if the check ends. */
function withoutKeepingAlive<Result>(start: () => Result): Result {
  const timers: NodeJS.Timeout[] = [];
  const hook = createHook({
    init: (_id, type, _trigger, timer) => {
      if (type === 'Timeout') timers.push(timer as NodeJS.Timeout);
    },
  }).enable();
  try {
    return start();
  } finally {
    hook.disable();
    for (const timer of timers) timer.unref();
  }
}

/** One script in Z3. */
class Session {
  readonly #z3: Z3;
  readonly #context: Z3_context;
  readonly #solver: Z3_solver;
  readonly #sorts: ReadonlyMap<Term, Sort>;

  constructor(z3: Z3, script: string, sorts: ReadonlyMap<Term, Sort>) {
    const config = z3.mk_config();
    const context = z3.mk_context(config);
    z3.del_config(config);
    [this.#z3, this.#context, this.#sorts] = [z3, context, sorts];
    this.#solver = z3.mk_simple_solver(context);
    z3.solver_inc_ref(context, this.#solver);
    const params = z3.mk_params(context);
    z3.params_inc_ref(context, params);
    z3.params_set_uint(context, params, z3.mk_string_symbol(context, 'rlimit'), RESOURCE_LIMIT);
    z3.solver_set_params(context, this.#solver, params);
    z3.params_dec_ref(context, params);
    this.add(script);
  }

  add(script: string): void {
    // Not `eval_smtlib2_string`, whose thread may read the text after it has been freed.
    this.#z3.solver_from_string(this.#context, this.#solver, script);
    this.#assertNoError();
  }

  #assertNoError(): void {
    const code = this.#z3.get_error_code(this.#context);
    if (code !== 0) throw new Error(this.#z3.get_error_msg(this.#context, code));
  }

  #constant(name: Term): Z3_ast {
    const [z3, context] = [this.#z3, this.#context];
    const sort = this.#sorts.get(name);
    const makers = { Bool: z3.mk_bool_sort, Int: z3.mk_int_sort, Real: z3.mk_real_sort };
    const made =
      sort === 'Text'
        ? z3.mk_uninterpreted_sort(context, z3.mk_string_symbol(context, sort))
        : makers[sort as keyof typeof makers](context);
    return z3.mk_const(context, z3.mk_string_symbol(context, name), made);
  }

  async check(assumed: readonly Term[]): Promise<number> {
    const constants = assumed.map((name) => this.#constant(name));
    const status = await withoutKeepingAlive(() =>
      this.#z3.solver_check_assumptions(this.#context, this.#solver, constants),
    );
    this.#assertNoError();
    return status;
  }

  core(): Set<Term> {
    const core = this.#z3.solver_get_unsat_core(this.#context, this.#solver);
    return new Set(this.#z3.ast_vector_to_string(this.#context, core).match(/\bc\d+/g));
  }

  whyUnknown(): string {
    const reason = this.#z3.solver_get_reason_unknown(this.#context, this.#solver);
    return /memory/.test(reason)
      ? 'the solver ran out of memory'
      : 'the conditions are too hard to solve';
  }

  model(): RawModel {
    const [z3, context] = [this.#z3, this.#context];
    const model = z3.solver_get_model(context, this.#solver);
    this.#assertNoError();
    z3.model_inc_ref(context, model);
    const values = new Map(
      Array.from(this.#sorts.keys(), (name) => [name, this.#read(model, name)]),
    );
    z3.model_dec_ref(context, model);
    return {
      bool: (name) => values.get(name) === 'true',
      number: (name) => parseNumber(values.get(name) ?? '0'),
      identity: (name) => values.get(name),
    };
  }

  #read(model: Z3_model, name: Term): string | undefined {
    const [z3, context] = [this.#z3, this.#context];
    const isText = this.#sorts.get(name) === 'Text';
    const value = z3.model_eval(context, model, this.#constant(name), !isText);
    const text = value ? z3.ast_to_string(context, value) : undefined;
    return text === name ? undefined : text;
  }

  close(): void {
    this.#z3.solver_dec_ref(this.#context, this.#solver);
    this.#z3.del_context(this.#context);
  }
}

/** Such as `3`, `(- 2.5)` or `(/ 31.0 20.0)`. */
function parseNumber(text: string): number {
  const [top = '0', bottom = '1'] = text.match(/\d+(?:\.\d+)?/g) ?? [];
  const whole = (digits: string): bigint => BigInt(digits.split('.')[0] as string);
  // Dividing two doubles would round three times, and could miss the double that was meant.
  const places = bottom.length + 20;
  const size = Number(`${(whole(top) * 10n ** BigInt(places)) / whole(bottom)}e-${places}`);
  return text.includes('-') ? -size : size;
}
