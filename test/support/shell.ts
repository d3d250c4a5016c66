import { spawn } from 'node:child_process';
import { mkdirSync, symlinkSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { onTestFinished } from 'vitest';
import { CLI, cleanEnvironment, REPOSITORY } from './cli.ts';
import { scratchFolder } from './project.ts';

const END = '<<end of command>>';

/** A bash in an empty folder, with `bylaw` installed. Resolves each command to all its output. */
export function openShell() {
  const root = scratchFolder();
  for (const folder of ['bin', 'node_modules', 'home']) mkdirSync(join(root, folder));
  symlinkSync(CLI, join(root, 'bin/bylaw'));
  symlinkSync(REPOSITORY, join(root, 'node_modules/bylaw'));
  const PATH = [join(root, 'bin'), dirname(process.execPath), process.env.PATH].join(delimiter);
  const identity = ['AUTHOR', 'COMMITTER'].flatMap((role) => [
    [`GIT_${role}_NAME`, 'docs'],
    [`GIT_${role}_EMAIL`, 'docs@example.com'],
  ]);
  const env = cleanEnvironment({ PATH, no_proxy: '*', ...Object.fromEntries(identity) });
  const shell = spawn('bash', [], { cwd: join(root, 'home'), env, detached: true });
  onTestFinished(() => process.kill(-shell.pid, 'SIGKILL'));

  let output = '';
  let onEnd = () => {};
  shell.stdout.setEncoding('utf8').on('data', (text) => {
    output += text;
    if (output.endsWith(END)) onEnd();
  });
  return async (command) => {
    output = '';
    // A job in the background must not write into the output of later commands.
    const quiet = command.replace(/ &$/, ' >/dev/null 2>&1 &');
    shell.stdin.write(`{ ${quiet}\n} </dev/null 2>&1; printf '${END}'\n`);
    await new Promise((resolve) => {
      onEnd = resolve;
    });
    return output.slice(0, -END.length).trim();
  };
}
