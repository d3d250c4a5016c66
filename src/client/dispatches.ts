import { type CallOptions, encodePathSegment, type NodeConnection } from './connection.ts';
import { DISPATCH, withId } from './shapes.ts';
import type { DispatchAnswer } from './types.ts';

export class DispatchesClient {
  readonly #connection: NodeConnection;

  constructor(connection: NodeConnection) {
    this.#connection = connection;
  }

  /** What has become of a dispatch since its answer. */
  async get(
    id: string,
    { tenant, ...options }: CallOptions & { readonly tenant?: string | undefined } = {},
  ): Promise<DispatchAnswer> {
    const call = { ...options, path: `/v1/dispatch/${encodePathSegment(id)}`, query: { tenant } };
    return this.#connection.json(call, withId(DISPATCH, id));
  }
}
