import { expect, test } from 'vitest';
import { createEngine } from '../../src/engine/engine.ts';
import { serializeDecision } from '../../src/server/serialize-decision.ts';
import { policy, snapshotOf } from '../support/project.ts';

test('every shape of decision is written as JSON.stringify would', async () => {
  const engine = await createEngine(
    await snapshotOf([
      policy('cap', { when: 'cost > 1', message: 'Says "no"\n\\ 😀' }),
      policy('after', { when: 'metadata.a == 1', prerequisites: ['cap'] }),
      policy('trial', { when: 'input != ""', mode: 'shadow' }),
    ]),
  );
  for (const request of [{ metadata: { a: 0 } }, {}, { cost: 2 }, { input: 'x' }]) {
    for (const explain of [false, true]) {
      const decision = await engine.enforce(request, { explain });
      expect(serializeDecision(decision)).toBe(JSON.stringify(decision));
    }
  }
});
