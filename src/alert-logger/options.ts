import type { Clock } from '../base/clock.ts';
import type { AlertLevel, AlertNotice } from '../model/notifications/alert.ts';
import type { AlertSettings } from '../model/schema/alerts.ts';
import type { ProviderDocument } from '../model/schema/provider.ts';

export type AlertFields = Readonly<Record<string, unknown>>;

export interface AlertDetails {
  readonly fields?: AlertFields | undefined;
  readonly tags?: readonly string[] | undefined;
}

interface WithLevels {
  /** The levels that this destination gets. By default, all. */
  readonly levels?: readonly AlertLevel[] | undefined;
}

/** A destination of your own. A failure is tried again, unless the error has `retryable: false`. */
export interface AlertAdapter extends WithLevels {
  readonly name: string;
  /** If true, it gets the resolution of a one-off alert even with `resolveOneOffs: false`. */
  readonly closesIncidents?: boolean | undefined;
  /** `id` is the same on every try. `signal` fires after 30 s, or when the logger is closed. */
  send(notice: AlertNotice, call: { readonly id: string; readonly signal: AbortSignal }): unknown;
}

type WithoutNodeFields<Document> = Document extends unknown
  ? Omit<Document, 'apiVersion' | 'kind' | 'retry' | 'circuitBreaker'>
  : never;

/** The fields of a `Provider` document. */
export type AlertProvider = WithoutNodeFields<ProviderDocument> & WithLevels;

/** The tuning of `Settings.alerts`. */
export type AlertAggregation = Omit<
  AlertSettings,
  'providers' | 'staleAfter' | 'groupAlertmanager'
>;

interface SharedOptions {
  readonly service?: string | undefined;
  /** By default, `NODE_ENV`. */
  readonly environment?: string | undefined;
  /** Called for each alert, to add fields such as a request id. */
  readonly context?: (() => AlertFields | undefined) | undefined;
  /** How many alerts may wait for each destination. By default, 500. */
  readonly bufferSize?: number | undefined;
  /** Keeps the waiting alerts through a restart. One folder serves one process. */
  readonly bufferDir?: string | undefined;
  /** Called on outages and dropped alerts. By default, these go to standard error. */
  readonly onProblem?: ((message: string) => void) | undefined;
  readonly clock?: Clock | undefined;
}

export interface NodeOptions extends SharedOptions {
  readonly url: string | URL;
  /** A node in `--dev` needs none. */
  readonly apiKey?: string | undefined;
  readonly tenant?: string | undefined;
}

export interface InProcessOptions extends SharedOptions {
  readonly providers?: readonly AlertProvider[] | undefined;
  readonly adapters?: readonly AlertAdapter[] | undefined;
  /** The values of `{secret: NAME}`. By default, each is read from `BYLAW_SECRET_NAME`. */
  readonly secrets?: Readonly<Record<string, string | undefined>> | undefined;
  /** Private addresses that providers may call, as in `--allow-net`. */
  readonly allowNet?: readonly string[] | undefined;
  readonly aggregation?: AlertAggregation | undefined;
}

export type AlertLoggerOptions = NodeOptions | InProcessOptions;
