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
