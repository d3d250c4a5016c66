import type { Path } from '../../base/json.ts';
import type { Report } from '../finding.ts';

/** Finds what the pattern of a `url` field lets through. An empty one was reported already. */
export function checkUrl(url: string, report: Report, path: Path = ['url']): void {
  if (url === '' || URL.canParse(url)) return;
  const help = 'check its host and port';
  report({ code: 'invalid-value', path, message: 'the URL is not valid', help });
}
