/** A promise only when there was something to wait for. */
export type Awaitable<T> = T | Promise<T>;

/** Goes on at once with a plain value, and later with a promised one. */
export function andThen<T, U>(value: Awaitable<T>, next: (value: T) => Awaitable<U>): Awaitable<U> {
  return value instanceof Promise ? value.then(next) : next(value);
}
