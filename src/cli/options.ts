import { Argument, InvalidArgumentError, Option } from 'commander';
import { parseDuration } from '../base/duration.ts';
import { parseTimestamp } from '../base/timestamp.ts';

export function projectArgument(): Argument {
  return new Argument('[dir]', 'the project folder').default('.');
}

/** `--format`, with `text` (the default), `json` and any others that the command has. */
export function formatOption(...others: string[]): Option {
  return new Option('--format <format>', 'how to print the result')
    .choices(['text', 'json', ...others])
    .default('text');
}

/** Parses a flag's value to milliseconds. */
export function durationValue(text: string): number {
  const milliseconds = parseDuration(text);
  if (!milliseconds) throw new InvalidArgumentError('Use a duration such as 250ms, 30s or 5m.');
  return milliseconds;
}

/** Parses a flag's value to a whole number from 1. */
export function countValue(text: string): number {
  if (/^[1-9]\d{0,14}$/.test(text)) return Number(text);
  throw new InvalidArgumentError('Use a whole number from 1.');
}

export function trustOption(description: string): Option {
  return new Option('--trust <file>', `${description} (repeatable)`).argParser(
    (file: string, earlier: string[] = []) => [...earlier, file],
  );
}

export function secretsFolderOption(): Option {
  const description = 'a folder with one file for each secret';
  return new Option('--secrets-dir <dir>', description).env('BYLAW_SECRETS_DIR');
}

/** For every command that makes the calls which documents ask for. */
export function allowNetOption(): Option {
  return new Option('--allow-net <cidr>', 'let calls reach this range, even by HTTP (repeatable)')
    .env('BYLAW_ALLOW_NET')
    .argParser(addRanges);
}

export function trustedProxyOption(): Option {
  const description = 'believe X-Forwarded-For from proxies in this range (repeatable)';
  return new Option('--trusted-proxy <cidr>', description)
    .env('BYLAW_TRUSTED_PROXY')
    .argParser(addRanges);
}

function addRanges(text: string, earlier: string[] = []): string[] {
  return [...earlier, ...text.split(/[\s,]+/).filter(Boolean)];
}

/** Parses a flag's value to milliseconds since the epoch. */
export function timeValue(text: string): number {
  const timeMs = parseTimestamp(text);
  if (timeMs !== undefined) return timeMs;
  throw new InvalidArgumentError('Use a time with its zone, such as 2027-01-04T09:00:00Z.');
}
