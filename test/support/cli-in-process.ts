import { CommanderError } from 'commander';
import { vi } from 'vitest';
import { BylawError, ERROR_CODES } from '../../src/base/errors.ts';
import { printError } from '../../src/cli/output/terminal.ts';
import { createProgram } from '../../src/cli/program.ts';
import { cleanEnvironment } from './cli.ts';

function statusOf(error) {
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
  if (!(error instanceof BylawError)) throw error;
  printError(error.message, error.help);
  return ERROR_CODES[error.code].exitStatus;
}

/** Like `bylaw`, without the cost of a process. One call at a time, and none that reads input. */
export async function bylawInProcess(args, { cwd = '.', env = {} } = {}) {
  const result = { status: 0, stdout: '', stderr: '' };
  const [folder, variables] = [process.cwd(), process.env];
  const spies = ['stdout', 'stderr'].map((name) =>
    vi.spyOn(process[name], 'write').mockImplementation((text) => {
      result[name] += text;
      return true;
    }),
  );
  try {
    process.env = cleanEnvironment(env);
    process.chdir(cwd);
    const parsed = createProgram().parseAsync(args, { from: 'user' });
    result.status = await parsed.then(() => process.exitCode ?? 0, statusOf);
    return result;
  } finally {
    for (const spy of spies) spy.mockRestore();
    process.exitCode = undefined;
    process.env = variables;
    process.chdir(folder);
  }
}
