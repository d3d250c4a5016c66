import { ACTS, LIMITED_ACTS } from './acts.mjs';
import { isInDoubt } from './checks/evidence.mjs';
import { pick, seeded, shuffled } from './random.mjs';
import { pause } from './waiting.mjs';

/** However slow the machine, every kind of act gets a few turns, and memory is weighed 8 times. */
const FEWEST_ACTS = 64;
const WEIGHINGS = 24;
/** Faults can outlast their plan, and some wait to be met. For them, traffic goes on as a trickle. */
const OVERTIME = { acts: 400, pauseMs: 600 };
const TRIES = 3;
const FILLING_ROUNDS = 20;

/** Plays the acts, and keeps the ledger: each request with its answer, or the lack of one. */
export class Traffic {
  calls = [];
  #cluster;
  #inFlight = new Set();
  #turns = new Map();
  #lastAct = 0;
  #playing;
  #deckRandom;
  #nodeRandom;

  constructor(cluster, { shares, seed }) {
    this.#cluster = cluster;
    this.shares = shares;
    this.#deckRandom = seeded(seed);
    this.#nodeRandom = seeded(`${seed}:nodes`);
  }

  start({ rate, seconds }) {
    const planned = Math.max(FEWEST_ACTS, rate * seconds);
    this.#lastAct = planned + OVERTIME.acts;
    this.#playing = this.#play(rate, planned);
  }

  abort() {
    this.#lastAct = 0;
  }

  async stop() {
    this.#lastAct = FEWEST_ACTS;
    await this.#playing;
    await Promise.all(this.#inFlight);
  }

  /** Plays each act with no fault about, so that no check is left with nothing to judge. */
  async playInCalm() {
    const kinds = Object.keys(ACTS).filter((kind) => !Object.hasOwn(LIMITED_ACTS, kind));
    const acts = kinds.map((kind) => ACTS[kind](this, this.#next(kind)));
    await Promise.all([...acts, this.#fillLimits()]);
  }

  /** Overfills the last key of each limit, which has been kept for this. */
  async #fillLimits() {
    for (const [kind, { act, isRefusal }] of Object.entries(LIMITED_ACTS)) {
      for (let round = 0; round < FILLING_ROUNDS; round++) {
        const calls = await act(this, { id: this.#next(kind).id, share: this.shares - 1 });
        if (calls.some(isRefusal)) break;
      }
    }
  }

  /** `facts` has the `kind` and `id` of the call, and what else the checks need to know. */
  async send(facts, path, options, life = pick(this.#cluster.serving, this.#nodeRandom)) {
    const call = { ...facts, life: life?.number, sentAt: Date.now(), status: 0 };
    this.calls.push(call);
    try {
      const response = await this.#cluster.fetch(life, path, options);
      Object.assign(call, { answer: await response.json(), status: response.status });
    } catch (error) {
      call.failure = error.cause?.code ?? error.message;
    }
    call.answeredAt = Date.now();
    return call;
  }

  /** As a careful client does with a request that has an id. */
  async sendWithRetries(facts, path, options, life = undefined) {
    let call = await this.send(facts, path, options, life);
    for (let tries = 1; tries < TRIES && isInDoubt(call); tries++) {
      await pause(300);
      call = await this.send(facts, path, options);
    }
    return call;
  }

  /** Makes the nodes race. */
  onEveryNode(send) {
    return Promise.all(this.#cluster.serving.map(send));
  }

  #next(kind) {
    const turn = this.#turns.get(kind) ?? 0;
    this.#turns.set(kind, turn + 1);
    return { id: `${kind}-${turn}`, turn };
  }

  /** At most a second's worth of acts is in flight, so that a slow machine is not buried. */
  async #play(rate, planned) {
    const actsBetweenWeighings = Math.max(FEWEST_ACTS / 8, Math.round(planned / WEIGHINGS));
    let deck = [];
    for (let count = 1; count <= this.#lastAct; count++) {
      if (deck.length === 0) deck = shuffled(Object.keys(ACTS), this.#deckRandom);
      const kind = deck.pop();
      const act = ACTS[kind](this, this.#next(kind)).finally(() => this.#inFlight.delete(act));
      this.#inFlight.add(act);
      if (count % actsBetweenWeighings === 0) this.#cluster.weigh();
      await pause(count < planned ? 1000 / rate : OVERTIME.pauseMs);
      if (this.#inFlight.size >= rate) await Promise.race(this.#inFlight);
    }
  }
}
