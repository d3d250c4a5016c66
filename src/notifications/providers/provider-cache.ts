const MAX_KEYS = 1000;

/**
 * What one try leaves for a later one, by provider. It saves calls and nothing depends on it:
 * another node, a restart or a new snapshot begins with none, and the oldest goes first.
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
