// Builds dist/ from src/. With --incremental, dist/ is not emptied first.
import { spawnSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import {
  bundleCommand,
  bundleConsole,
  forwardCommand,
  inlineSseParserInClient,
  inRoot,
} from './bundle.mjs';
import { bundleLibraries } from './bundle-libraries.mjs';

const incremental = process.argv.includes('--incremental');
if (!incremental) rmSync(inRoot('dist'), { recursive: true, force: true });

// Tests need current JavaScript; `npm run typecheck` is what judges the types.
const flags = incremental
  ? ['--noCheck', '--incremental', '--tsBuildInfoFile', inRoot('dist/.tsbuildinfo')]
  : [];
const tsc = inRoot('node_modules/typescript/bin/tsc');
const { status } = spawnSync(process.execPath, [tsc, '--project', inRoot(''), ...flags], {
  stdio: 'inherit',
});
if (status !== 0 && !incremental) process.exit(status ?? 1);
// After a failure, esbuild has printed the cause, and tests of other things can still run.
const attempt = (bundle, otherwise) => (incremental ? bundle().catch(otherwise) : bundle());
const report = (error) => error.errors || console.error(error);
await Promise.all([
  attempt(bundleCommand, forwardCommand),
  ...[inlineSseParserInClient, bundleLibraries, bundleConsole].map((one) => attempt(one, report)),
]);
