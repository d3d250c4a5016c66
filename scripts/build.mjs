// Builds dist/ from src/. With --incremental, dist/ is not emptied first, and is left alone if
// it was built from the same files.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import {
  bundleCommand,
  bundleConsole,
  forwardCommand,
  inlineSseParserInClient,
  inRoot,
} from './bundle.mjs';
import { bundleLibraries } from './bundle-libraries.mjs';

const STAMP = inRoot('dist/.built-from');
const SETTINGS = ['package.json', 'package-lock.json', 'tsconfig.json'];

function digestOfInputs() {
  const files = [
    ...readdirSync(inRoot('src'), { recursive: true, withFileTypes: true }),
    ...readdirSync(inRoot('scripts'), { withFileTypes: true }),
  ]
    .filter((entry) => entry.isFile())
    .map(({ parentPath, name }) => join(parentPath, name));
  const hash = createHash('sha256');
  for (const file of [...files.sort(), ...SETTINGS.map(inRoot).filter(existsSync)]) {
    hash.update(`\0${relative(inRoot(''), file)}\0`).update(readFileSync(file));
  }
  return hash.digest('hex');
}

const incremental = process.argv.includes('--incremental');
const digest = digestOfInputs();
if (incremental && existsSync(STAMP) && readFileSync(STAMP, 'utf8') === digest) process.exit();
rmSync(incremental ? STAMP : inRoot('dist'), { recursive: true, force: true });

// Tests need current JavaScript; `npm run typecheck` is what judges the types.
const flags = incremental
  ? ['--noCheck', '--incremental', '--tsBuildInfoFile', inRoot('dist/.tsbuildinfo')]
  : [];
const tsc = inRoot('node_modules/typescript/bin/tsc');
const { status } = spawnSync(process.execPath, [tsc, '--project', inRoot(''), ...flags], {
  stdio: 'inherit',
});
if (status !== 0 && !incremental) process.exit(status ?? 1);

const bundles = [bundleCommand, inlineSseParserInClient, bundleLibraries, bundleConsole];
const results = await Promise.allSettled(bundles.map((bundle) => bundle()));
const failures = results.filter(({ status }) => status === 'rejected');
// esbuild has printed its own errors.
for (const { reason } of failures) if (!reason.errors) console.error(reason);
if (status === 0 && failures.length === 0) writeFileSync(STAMP, digest);
else if (!incremental) process.exitCode = 1;
// Tests of other things can still run.
else if (results[0].status === 'rejected') forwardCommand();
