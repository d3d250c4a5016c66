import { useEffect, useMemo, useState } from 'preact/hooks';

export interface Data<Value> {
  /** The last answer. It stays while a refresh is under way, or has failed. */
  readonly value: Value | undefined;
  readonly error: Error | undefined;
  readonly reload: () => void;
}

const asError = (thrown: unknown): Error =>
  thrown instanceof Error ? thrown : new Error(String(thrown));

/** Loads anew when `inputs` change, and every `refreshMs` while the tab is visible. */
export function useData<Value>(
  load: (signal: AbortSignal) => Promise<Value>,
  inputs: readonly unknown[],
  refreshMs?: number,
): Data<Value> {
  const subject = useMemo(() => ({}), inputs);
  const [last, setLast] = useState<{ subject?: object; value?: Value; error?: Error }>({});
  const [round, setRound] = useState(0);

  useEffect(() => {
    const stop = new AbortController();
    const { signal } = stop;
    let timer: number | undefined;
    const refresh = (): void => {
      if (!document.hidden) void run();
      else document.addEventListener('visibilitychange', refresh, { once: true, signal });
    };
    const run = async (): Promise<void> => {
      const result = await load(signal).then(
        (value) => ({ value, error: undefined }),
        (thrown) => ({ error: asError(thrown) }),
      );
      if (signal.aborted) return;
      setLast((before) => ({ ...(before.subject === subject && before), subject, ...result }));
      if (refreshMs) timer = window.setTimeout(refresh, refreshMs);
    };
    void run();
    return () => {
      stop.abort();
      clearTimeout(timer);
    };
  }, [subject, round, refreshMs]);

  return useMemo(() => {
    const { value, error } = last.subject === subject ? last : {};
    return { value, error, reload: () => setRound((count) => count + 1) };
  }, [last, subject]);
}

export interface AsyncAction<Inputs extends unknown[]> {
  /** Never rejects: a failure is in `error`. */
  readonly run: (...inputs: Inputs) => Promise<void>;
  readonly busy: boolean;
  readonly error: Error | undefined;
}

/** The state of something that the user sets off. */
export function useAction<Inputs extends unknown[]>(
  act: (...inputs: Inputs) => Promise<unknown>,
): AsyncAction<Inputs> {
  const [state, setState] = useState<{ busy: boolean; error?: Error }>({ busy: false });
  const run = async (...inputs: Inputs): Promise<void> => {
    setState({ busy: true });
    try {
      await act(...inputs);
      setState({ busy: false });
    } catch (thrown) {
      setState({ busy: false, error: asError(thrown) });
    }
  };
  return { run, busy: state.busy, error: state.error };
}
