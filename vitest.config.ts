import { defineConfig } from 'vitest/config';
import { ProcessesFirst } from './test/support/sequencer.ts';

/** Each starts the command dozens of times. `npm run test:slow` runs them. */
const SLOW = [
  'test/**/*.slow.test.ts',
  'test/demo.test.ts',
  'test/docs/other-ci.test.ts',
  'test/examples.test.ts',
  'test/github-action/{checkouts,gate,invariants}.test.ts',
  'test/package.test.ts',
  'test/release/git/git-registry.test.ts',
  'test/release/hazards.test.ts',
  'test/soak/soak.test.ts',
];

export default defineConfig(({ mode }) => ({
  test: {
    include: mode === 'slow' ? SLOW : ['test/**/*.test.ts'],
    exclude: mode === 'slow' ? [] : SLOW,
    globalSetup: [
      'test/support/build-first.ts',
      'test/support/postgres-on-demand.ts',
      'test/support/chromium.ts',
      'test/support/programs.ts',
      'test/support/without-proxy.ts',
    ],
    // Many tests wait for a process or a database, so one more worker than cores pays.
    maxWorkers: 3,
    // Loading the source anew for each file would cost more than most files do.
    isolate: false,
    sequence: { sequencer: ProcessesFirst },
    unstubEnvs: true,
    testTimeout: 60_000,
    hookTimeout: 60_000,
  },
}));
