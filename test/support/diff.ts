import { diffProjects } from '../../src/review/diff/diff-projects.ts';
import { compiledProject } from './project.ts';

/** The report on two lists of valid documents, with `requests` as the recording. */
export async function diffOf(before, after, requests = undefined) {
  async function* lines() {
    yield Buffer.from(requests.map((request) => `${JSON.stringify(request)}\n`).join(''));
  }
  const replay = requests && { chunks: lines(), name: 'calls.jsonl' };
  return diffProjects({
    base: await compiledProject(before),
    head: await compiledProject(after),
    replay,
  });
}

/** Each risk of a change, as `NAME CODE`. */
export async function risksOf(before, after) {
  const { changes } = await diffOf(before, after);
  return changes.flatMap(({ name, risks }) => risks.map(({ code }) => `${name} ${code}`));
}
