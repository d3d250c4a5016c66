import { fork } from 'node:child_process';
import { once } from 'node:events';
import { cleanEnvironment } from '../support/cli.ts';
import { writeFiles } from '../support/project.ts';
import type { Outcome } from './case.ts';

export const USUAL_HEAP_MB = 256;

const byHeap = new Map();

function start(heapMb) {
  const child = fork(new URL('capped-process.mjs', import.meta.url), {
    execArgv: [`--max-old-space-size=${heapMb}`],
    env: cleanEnvironment(),
    stdio: ['ignore', 'ignore', 'pipe', 'ipc'],
  });
  const said = child.stderr.toArray();
  const ended = once(child, 'close').then(async () => {
    byHeap.delete(heapMb);
    return new Error(`the process with ${heapMb} MB ended: ${(await said).join('')}`);
  });
  byHeap.set(heapMb, { child, ended });
  return { child, ended };
}

/** The diagnostics of a task of capped-process.mjs. It throws if the heap was too small. */
export async function runCapped(task, path, heapMb = USUAL_HEAP_MB) {
  const { child, ended } = byHeap.get(heapMb) ?? start(heapMb);
  child.send([task, path]);
  const result = await Promise.race([once(child, 'message'), ended]);
  if (result instanceof Error) throw result;
  return result[0];
}

export function stopCompilers() {
  for (const { child } of byHeap.values()) child.kill('SIGKILL');
}

export function errorIn(diagnostics): Outcome {
  const error = diagnostics.find(({ severity }) => severity === 'error');
  return error && { what: error.code, message: `${error.message} (${error.help})` };
}

export const diagnosticsOf = (yaml, heapMb = USUAL_HEAP_MB) =>
  runCapped('compile', writeFiles({ 'policies/a.yaml': yaml }), heapMb);

export const compileYaml = async (yaml) => errorIn(await diagnosticsOf(yaml));

export const compile = (...documents) =>
  compileYaml(documents.map((one) => JSON.stringify(one)).join('\n---\n'));
