import { HOUR_MS, parseDuration } from '../base/duration.ts';
import { BylawError } from '../base/errors.ts';

const SECRET_INPUTS = ['key', 'token', 'node-token'];
const MAX_JOB_MS = 6 * HOUR_MS;

/**
 * The runner keeps the hyphens of a name. A shell script that runs the Action cannot. The runner's
 * comes first, so that a variable of the job never overrides an input.
 */
function variablesOf(name: string): string[] {
  const variable = `INPUT_${name.toUpperCase()}`;
  return [variable, variable.replaceAll('-', '_')];
}

/** The inputs of action.yml. An empty input is one that was not given. */
export class Inputs {
  readonly #env: NodeJS.ProcessEnv;

  /** Takes the secrets out of `env`, so that no child process inherits them. */
  constructor(env: NodeJS.ProcessEnv) {
    this.#env = { ...env };
    for (const variable of SECRET_INPUTS.flatMap(variablesOf)) delete env[variable];
  }

  optional(name: string): string | undefined {
    const values = variablesOf(name).map((variable) => this.#env[variable]);
    return values.find((value) => value !== undefined)?.trim() || undefined;
  }

  required(name: string, help: string): string {
    const value = this.optional(name);
    if (value) return value;
    throw new BylawError('USAGE_ERROR', `the input "${name}" is empty`, { help });
  }

  /** The first choice is the default. */
  oneOf<Choice extends string>(name: string, choices: readonly Choice[]): Choice {
    const value = this.optional(name) ?? choices[0];
    const choice = choices.find((one) => one === value);
    if (choice) return choice;
    throw this.#invalid(name, `use one of: ${choices.join(', ')}`);
  }

  flag(name: string): boolean {
    return this.oneOf(name, ['false', 'true']) === 'true';
  }

  percent(name: string): number {
    const text = this.optional(name) ?? '0';
    const percent = /^\d+(\.\d+)?%?$/.test(text) ? Number.parseFloat(text) : Number.NaN;
    if (percent <= 100) return percent;
    throw this.#invalid(name, 'use a number from 0 to 100');
  }

  count(name: string): number | undefined {
    const text = this.optional(name);
    if (text === undefined) return undefined;
    if (/^[1-9]\d{0,14}$/.test(text)) return Number(text);
    throw this.#invalid(name, 'use a whole number above 0');
  }

  /** In milliseconds. */
  duration(name: string): number | undefined {
    const text = this.optional(name);
    if (text === undefined) return undefined;
    const milliseconds = parseDuration(text) ?? Number.NaN;
    if (milliseconds <= MAX_JOB_MS) return milliseconds;
    throw this.#invalid(name, 'use a duration such as 30s or 5m, up to 6h');
  }

  /** Separated by commas, spaces or line ends. */
  list(name: string): string[] {
    return this.optional(name)?.match(/[^\s,]+/g) ?? [];
  }

  #invalid(name: string, help: string): BylawError {
    const message = `the input "${name}" cannot be "${this.optional(name)}"`;
    return new BylawError('USAGE_ERROR', message, { help });
  }
}
