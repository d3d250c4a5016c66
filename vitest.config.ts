import { defineConfig } from 'vitest/config';
import { ProcessesFirst } from './test/support/sequencer.ts';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    globalSetup: [
      'test/support/build-first.ts',
      'test/support/postgres-on-demand.ts',
      'test/support/chromium.ts',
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
});
