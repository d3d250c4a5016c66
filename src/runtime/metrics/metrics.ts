// What a node reports at /metrics. Each feature counts in plain numbers and declares its metrics as
// families (family.ts), which are read only when a scrape asks for them.

import type { Metric, Registry } from 'prom-client';
import { DecisionMetrics } from './decisions.ts';
import type { MetricFamily } from './family.ts';

export const PROMETHEUS_TYPE = 'text/plain; version=0.0.4; charset=utf-8';

export interface ScrapedMetric {
  readonly name: string;
  readonly type: MetricFamily['type'];
  readonly help: string;
  readonly samples: readonly { name: string; labels: object; value: number }[];
}

/** The metrics of one node. A feature registers its own with `add`. */
export class Metrics {
  readonly decisions = new DecisionMetrics();
  readonly #families = new Map<string, MetricFamily>();

  constructor() {
    this.add(this.decisions.families());
  }

  add(families: readonly MetricFamily[]): void {
    for (const family of families) this.#families.set(family.name, family);
  }

  scrape(): Promise<ScrapedMetric[]> {
    return Promise.all([...this.#families.values()].map(scrapeFamily));
  }

  async prometheusText(): Promise<string> {
    // Loaded at the first scrape, so that it does not slow a node's start.
    const registry = new (await import('prom-client')).Registry();
    for (const metric of await this.scrape()) register(registry, metric);
    return registry.metrics();
  }
}

async function scrapeFamily({ name, type, help, read }: MetricFamily): Promise<ScrapedMetric> {
  const reading = (await read()) ?? [];
  const samples = typeof reading === 'number' ? [{ value: reading }] : reading;
  return {
    name,
    type,
    help,
    samples: samples.map(({ suffix = '', labels = {}, value }) => ({
      name: name + suffix,
      labels,
      value,
    })),
  };
}

/** prom-client's own histogram cannot be given finished counts, but a registry needs only `get`. */
function register(registry: Registry, { samples, ...metric }: ScrapedMetric): void {
  const values = samples.map(({ name, ...sample }) => ({ metricName: name, ...sample }));
  const collected = { name: metric.name, get: () => ({ ...metric, values }) };
  registry.registerMetric(collected as unknown as Metric);
}
