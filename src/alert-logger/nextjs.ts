import type { AlertLogger } from './alert-logger.ts';
import { requestFields } from './request-fields.ts';

type RequestErrorHook = (
  error: unknown,
  request: Readonly<{
    path: string;
    method: string;
    headers: Readonly<Record<string, string | string[] | undefined>>;
  }>,
  context: Readonly<{ routePath: string; routeType: string; routerKind: string }>,
) => Promise<void>;

/** Next waits for the hook, and a serverless host may freeze the process as soon as it ends. */
const FLUSH_MS = 2000;

function hookFor(loggerOf: () => AlertLogger | Promise<AlertLogger>): RequestErrorHook {
  return async (error, request, context) => {
    try {
      const logger = await loggerOf();
      const { routePath: route, routeType, routerKind } = context;
      const digest = error instanceof Error && 'digest' in error ? error.digest : undefined;
      const fields = { ...requestFields({ ...request, route }), routeType, routerKind, digest };
      logger.error(`${request.method} ${route} failed`, error, { fields });
      await logger.flush({ timeoutMs: FLUSH_MS });
    } catch (cause) {
      const reason = cause instanceof Error ? cause.message : 'the cause is unknown';
      console.error(`bylaw/nextjs: an error was not reported: ${reason}`);
    }
  };
}

/** The hook for a logger of your own. */
export function createOnRequestError(logger: AlertLogger | Promise<AlertLogger>): RequestErrorHook {
  return hookFor(() => logger);
}

async function loggerFromEnvironment(): Promise<AlertLogger> {
  // Next replaces this test as it builds, which keeps Node's modules out of an edge bundle.
  if (process.env.NEXT_RUNTIME !== 'edge') {
    const { BYLAW_URL: url, BYLAW_API_KEY: apiKey, BYLAW_SERVICE: service } = process.env;
    if (!url) throw new Error('BYLAW_URL is not set');
    const { createAlertLogger } = await import('./logger.ts');
    return createAlertLogger({ url, apiKey: apiKey || undefined, service: service || undefined });
  }
  throw new Error('the edge runtime is not supported');
}

let defaultLogger: Promise<AlertLogger> | undefined;

/** Reports to the node at `BYLAW_URL`, with `BYLAW_API_KEY` and `BYLAW_SERVICE`. */
export const onRequestError: RequestErrorHook = hookFor(() => {
  defaultLogger ??= loggerFromEnvironment();
  return defaultLogger;
});
