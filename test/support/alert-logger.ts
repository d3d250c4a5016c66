import { onTestFinished } from 'vitest';
import { createAlertLogger } from '../../src/alert-logger/index.ts';

/** A logger until the test ends, with the messages to `onProblem` in `problems`. */
export async function openLogger(options) {
  const problems = [];
  const logger = await createAlertLogger({ onProblem: (text) => problems.push(text), ...options });
  onTestFinished(() => logger.close({ timeoutMs: 0 }));
  return Object.assign(logger, { problems });
}

/** An adapter that keeps its `notices`, and throws `failure` while there is one. */
export function recorder(name = 'recorder') {
  const adapter = {
    name,
    notices: [],
    failure: undefined,
    titles: () => adapter.notices.map(({ title }) => title),
    send(notice) {
      if (adapter.failure) throw adapter.failure;
      adapter.notices.push(notice);
    },
  };
  return adapter;
}
