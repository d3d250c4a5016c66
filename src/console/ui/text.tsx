import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { Button } from './controls.tsx';

const NUMBERS = new Intl.NumberFormat('en');
const RELATIVE = new Intl.RelativeTimeFormat('en');
const UNITS = [
  ['day', 86_400_000],
  ['hour', 3_600_000],
  ['minute', 60_000],
  ['second', 1000],
] as const;

/** `1,200`, or with a noun `1 node` and `2 nodes`. */
export function count(amount: number, noun?: string, plural = `${noun}s`): string {
  const digits = NUMBERS.format(amount);
  return noun ? `${digits} ${amount === 1 ? noun : plural}` : digits;
}

/** `3 minutes ago` for a negative offset, `in 3 minutes` for a positive one. */
export function relative(offsetMs: number): string {
  const [unit, ms] = UNITS.find(([, size]) => Math.abs(offsetMs) >= size) ?? [];
  return unit && ms ? RELATIVE.format(Math.trunc(offsetMs / ms), unit) : 'just now';
}

/** Relative to now, with the exact time on hover. */
export function Time({ at }: { readonly at: string }): VNode {
  return (
    <time dateTime={at} title={at}>
      {relative(Date.parse(at) - Date.now())}
    </time>
  );
}

/** The start of a snapshot id, hash or commit. */
export function ShortId({ id }: { readonly id: string | null | undefined }): VNode {
  if (!id) return <span class="muted">none</span>;
  return (
    <code class="nowrap" title={id}>
      {id.replace(/^sha256:/, '').slice(0, 12)}
    </code>
  );
}

/** A block of text to read or copy. Any other value is shown as JSON. */
export function Code({ value }: { readonly value: unknown }): VNode {
  const text = typeof value === 'string' ? value : JSON.stringify(value, null, 2);
  const [copied, setCopied] = useState<string>();
  const copy = (): void => void navigator.clipboard.writeText(text).then(() => setCopied(text));
  const [icon, label] =
    copied === text ? (['good', 'Copied'] as const) : (['copy', 'Copy'] as const);
  return (
    <div class="code">
      <pre>{text}</pre>
      {isSecureContext && <Button kind="quiet" icon={icon} label={label} onClick={copy} />}
    </div>
  );
}
