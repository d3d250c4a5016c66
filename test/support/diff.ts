import { diffProjects } from '../../src/review/diff/diff-projects.ts';
import { compiledProject } from './project.ts';

/** The report, with no proof, on two lists of valid documents. `requests` is the recording. */
export async function diffOf(before, after, requests = undefined, options = {}) {
  async function* lines() {
    yield Buffer.from(requests.map((request) => `${JSON.stringify(request)}\n`).join(''));
  }
  const replay = requests && { chunks: lines(), name: 'calls.jsonl' };
  return diffProjects({
    base: await compiledProject(before),
    head: await compiledProject(after),
    replay,
    proof: false,
    ...options,
  });
}

/** With the proof, which is slower. */
export function provedDiffOf(before, after, options = {}) {
  return diffOf(before, after, options.requests, { proof: true, ...options });
}

/** Each risk of a report, as `NAME CODE`. */
export function risksIn({ changes }) {
  return changes.flatMap(({ name, risks }) => risks.map(({ code }) => `${name} ${code}`));
}

export async function risksOf(before, after) {
  return risksIn(await diffOf(before, after));
}

export async function provedRisksOf(before, after) {
  return risksIn(await provedDiffOf(before, after));
}
