const MAX_KEYS = 1000;

/**
 * Values that one attempt keeps for a later one, by provider. The cache only saves calls: it starts
 * empty on another node, after a restart and with a new snapshot, and evicts its oldest entry
 * first.
 */
export class ProviderCache<Value> {
  readonly #byProvider = new WeakMap<object, Map<string, Value>>();

  get(settings: object, key: string): Value | undefined {
    return this.#byProvider.get(settings)?.get(key);
  }

  set(settings: object, key: string, value: Value): void {
    const values = this.#byProvider.get(settings) ?? new Map<string, Value>();
    this.#byProvider.set(settings, values.set(key, value));
    if (values.size > MAX_KEYS) values.delete(values.keys().next().value as string);
  }

  delete(settings: object, key: string): void {
    this.#byProvider.get(settings)?.delete(key);
  }
}
