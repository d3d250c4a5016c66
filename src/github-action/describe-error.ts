import { BylawError, messageOf } from '../base/errors.ts';

/** What the command line's flags and variables are called in a workflow. */
const INPUTS: Readonly<Record<string, string>> = {
  BYLAW_TOKEN: 'node-token',
  '--node': 'nodes',
  '--trust': 'trust',
  '--channel': 'channel',
  '--registry': 'registry',
  '--reason': 'reason',
  '--canary': 'canary',
  '--allow-forbidden': 'allow-forbidden',
  '--strict': 'strict',
  '--to': 'to',
  '--base': 'base',
  '--replay': 'replay',
};

export function replaceFlagsWithInputs(text: string): string {
  return text.replace(/(?<!\S)(BYLAW_\w+|--[a-z-]+)/g, (name) =>
    INPUTS[name] ? `the input "${INPUTS[name]}"` : name,
  );
}

export function describeActionError(error: unknown): string {
  const help = error instanceof BylawError && error.help;
  return replaceFlagsWithInputs(help ? `${messageOf(error)}\nhelp: ${help}` : messageOf(error));
}
