// Compiles projects and loads snapshots for the tests, in a process whose heap they have capped.
import { readFile } from 'node:fs/promises';
import { compileProject, loadSnapshot } from '../../dist/index.js';

const TASKS = {
  compile: async (folder) => (await compileProject(folder)).diagnostics,
  load: async (file) =>
    loadSnapshot(await readFile(file)).then(
      () => [],
      ({ code, message }) => [{ severity: 'error', code, message }],
    ),
};

process.on('message', async ([task, path]) => process.send(await TASKS[task](path)));
