import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { cleanEnvironment, REPOSITORY } from './support/cli.ts';
import { scratchFolder } from './support/project.ts';

const pidsIn = (output) => [...output.matchAll(/\(pid (\d+)\)/g)].map(([, pid]) => Number(pid));

async function perform(...args) {
  const temp = scratchFolder();
  const env = cleanEnvironment({ TMPDIR: temp, BYLAW_CHANNEL: 'not-the-demos' });
  const demo = spawn(process.execPath, args, { env, cwd: REPOSITORY });
  onTestFinished(() => void demo.kill());
  let output = '';
  for (const stream of [demo.stdout, demo.stderr]) {
    stream.setEncoding('utf8').on('data', (text) => {
      output += text;
    });
  }
  const [status] = await once(demo, 'close');
  const pids = pidsIn(output);
  for (const pid of pids) expect(() => process.kill(pid, 0)).toThrow('ESRCH');
  expect(readdirSync(temp).filter((name) => name.startsWith('bylaw'))).toEqual([]);
  return { status, output, processes: pids.length };
}

/** Plays `ending` on the demo's stage, while a process of the stage runs. */
function endWith(ending) {
  const script = `
    import { existsSync, readFileSync } from 'node:fs';
    import { setTimeout as delay } from 'node:timers/promises';
    import { perform } from './examples/shared/stage.mjs';
    import { tell } from './scripts/demo/story.mjs';
    await perform('demo', async (stage) => {
      const running = stage.run('sh', ['-c', 'echo "(pid $$)" > new; mv new pid; exec sleep 100']);
      while (!existsSync(stage.folder + '/pid')) await delay(10);
      console.log(readFileSync(stage.folder + '/pid', 'utf8'));
      ${ending}
    });`;
  return perform('--input-type=module', '--eval', script);
}

test('the demo tells the whole loop, and leaves nothing behind', { timeout: 120_000 }, async () => {
  const { status, output, processes } = await perform('scripts/demo/main.mjs');
  expect([status, processes], output).toEqual([0, 3]);
  expect(output).toMatch(/bylaw diff.*--canary.*bylaw promote.*failed.*bylaw rollback.*Done in/s);
  expect(output).toMatch(
    /canary is unhealthy.*rolled back.*nothing was published.*Revert the slip.*sequence 7/s,
  );
  expect(output).toMatch(/1 proved.*2 passed, 0 failed.*BROKEN no-large-refunds/s);
});

test('it cleans up when interrupted', async () => {
  const ended = await endWith(
    `process.kill(process.pid, 'SIGINT'); await running; await tell(stage);`,
  );
  expect(ended).toMatchObject({ status: 130, processes: 1 });
  expect(ended.output).not.toContain('The demo failed');
});

test('it fails, and cleans up, when a step is not as told', async () => {
  const ended = await endWith(`stage.write('.git', 'in the way'); await tell(stage);`);
  expect(ended).toMatchObject({ status: 1, processes: 1 });
  expect(ended.output).toContain('The demo failed: expected git init to work');
});
