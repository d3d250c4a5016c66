import { type CallOptions, type Connection, segment } from './connection.ts';
import { DISPATCH, withId } from './shapes.ts';
import type { DispatchAnswer } from './types.ts';

export class Dispatches {
  readonly #connection: Connection;

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  /** What has become of a dispatch since its answer. */
  async get(
    id: string,
    { tenant, ...options }: CallOptions & { readonly tenant?: string | undefined } = {},
  ): Promise<DispatchAnswer> {
    const call = { ...options, path: `/v1/dispatch/${segment(id)}`, query: { tenant } };
    return this.#connection.json(call, withId(DISPATCH, id));
  }
}
