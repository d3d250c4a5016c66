import { expect, test } from 'vitest';
import { lifecycleHeaders } from '../../src/gateway/headers.ts';
import { lifecycleOf } from '../../src/model/gateway/api-lifecycle.ts';
import { apiVersion } from '../support/catalog.ts';

test.each([
  [{ deprecatedAt: '2030-01-01T00:00:00.000Z' }, '@1893456000'],
  [{ effectiveAt: '2029-01-01T00:00:00.000Z' }, '@0'],
])('a version that is marked as deprecated, with %j, says %s', (times, deprecation) => {
  const version = apiVersion('v1', { state: 'deprecated', ...times });
  expect(lifecycleHeaders({ version, lifecycle: lifecycleOf(version) })).toEqual({ deprecation });
});
