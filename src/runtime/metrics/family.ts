export type Labels = Readonly<Record<string, string>>;

export interface Sample {
  readonly value: number;
  readonly labels?: Labels;
  /** For the parts of a histogram, such as `_bucket`. */
  readonly suffix?: string;
}

/** A lone number is a sample with no labels; undefined leaves the metric out of this scrape. */
export type MetricReading = number | undefined | readonly Sample[];

/** One metric. Its owner counts in plain numbers, and `read` hands them over at scrape time. */
export interface MetricFamily {
  readonly type: 'counter' | 'gauge' | 'histogram';
  readonly name: string;
  readonly help: string;
  read(): MetricReading | Promise<MetricReading>;
}

export function counter(name: string, help: string, read: MetricFamily['read']): MetricFamily {
  return { type: 'counter', name, help, read };
}

export function gauge(name: string, help: string, read: MetricFamily['read']): MetricFamily {
  return { type: 'gauge', name, help, read };
}

export function histogram(name: string, help: string, read: MetricFamily['read']): MetricFamily {
  return { type: 'histogram', name, help, read };
}
