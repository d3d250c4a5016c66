import { LIMITS } from '../model/limits.ts';

let lastId = 0;

/** The work that all the expressions of one request may still do together. */
class WorkBudget {
  left: number = LIMITS.requestCost;
  #allowance = 0;
  #side: WorkBudget | undefined;

  /** The budget grows with the snapshot, so that many ordinary policies always fit. */
  allowFor(policies: number): void {
    this.#allowance = policies * LIMITS.policyCost;
    this.left += this.#allowance;
  }

  /** A second budget of the same size, for work that must not change the decision. */
  get side(): WorkBudget {
    if (!this.#side) {
      this.#side = new WorkBudget();
      this.#side.left += this.#allowance;
      this.#side.#side = this.#side;
    }
    return this.#side;
  }
}

/** The variables of one request. They must not change while the frame is in use. */
export class Frame {
  /** Tells shared fields whether the value that they hold is from this request. */
  readonly id: number = ++lastId;
  readonly variables: object;
  /** What the expression under evaluation may still spend. */
  budget = 0;
  /** A request keeps it when a policy changes the request, and so makes a new frame. */
  work: WorkBudget;

  constructor(variables: object, work: WorkBudget = new WorkBudget()) {
    this.variables = variables;
    this.work = work;
  }

  onSideBudget<Result>(run: () => Result): Result {
    const main = this.work;
    this.work = main.side;
    try {
      return run();
    } finally {
      this.work = main;
    }
  }
}
