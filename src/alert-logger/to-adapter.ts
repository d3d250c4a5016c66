import type { AlertNotice } from '../model/notifications/alert.ts';
import { levelsOf } from './check-options.ts';
import type { AlertDestination } from './destination.ts';
import type { BufferedAlert } from './journal.ts';
import type { AlertAdapter } from './options.ts';

const ADAPTER_TIMEOUT_MS = 30_000;

export function toAdapter(adapter: AlertAdapter): AlertDestination {
  const send = async ({ id, alert }: BufferedAlert, closed: AbortSignal): Promise<void> => {
    const stop = new AbortController();
    const end = (): void => stop.abort(new Error(`no answer came within ${ADAPTER_TIMEOUT_MS} ms`));
    const timer = setTimeout(end, ADAPTER_TIMEOUT_MS).unref();
    closed.addEventListener('abort', end);
    try {
      await new Promise((resolve, reject) => {
        stop.signal.addEventListener('abort', () => reject(stop.signal.reason));
        const notice = structuredClone(alert) as AlertNotice;
        Promise.resolve(adapter.send(notice, { id, signal: stop.signal })).then(resolve, reject);
      });
    } finally {
      clearTimeout(timer);
      closed.removeEventListener('abort', end);
    }
  };
  return {
    name: `adapter ${adapter.name}`,
    batch: 1,
    levels: levelsOf(adapter),
    closesIncidents: adapter.closesIncidents,
    send: ([entry], closed) => send(entry as BufferedAlert, closed),
  };
}
