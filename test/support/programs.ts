import { spawnSync } from 'node:child_process';

/** Programs that only some tests need, and what is said when one is missing. */
const PROGRAMS = {
  promtool: 'the tests of the alert rules are skipped. It comes with Prometheus.',
  'prometheus-alertmanager':
    'the test with a real Alertmanager is skipped. Debian has it in a package of that name.',
};

/** With `CI` set nothing is skipped, so a test fails without its program. */
export const skipsWithout = (program) =>
  !process.env.CI && spawnSync('sh', ['-c', `command -v ${program}`]).status !== 0;

/** Runs once before all tests, so that skipping is never silent. */
export function setup() {
  for (const [program, consequence] of Object.entries(PROGRAMS)) {
    if (skipsWithout(program)) console.warn(`${program} was not found, so ${consequence}`);
  }
}
