import { pluralize } from '../../base/text.ts';
import type { TextOrSecret } from '../../model/schema/providers/provider-fields.ts';
import type { ProviderCall } from './provider-call.ts';

const NOT_IMPLEMENTED = 501;

/**
 * The health check for URLs that take only POST. Many answer anything else with 403, 404 or 405,
 * so only what is unmistakable fails it: no answer, a redirect, 401, 410 or a server's error.
 */
export async function checkReachable(
  urls: readonly TextOrSecret[],
  call: ProviderCall,
  headers?: Readonly<Record<string, string>>,
): Promise<string> {
  const statuses = await Promise.all(
    urls.map(async (url) => {
      const response = await call.request({ url: call.reveal(url), method: 'HEAD', headers });
      const { status } = response;
      const isDown = status >= 500 && status !== NOT_IMPLEMENTED;
      const isWrong = (status >= 300 && status < 400) || status === 401 || status === 410;
      if (isDown || isWrong) throw call.failure(response);
      return status;
    }),
  );
  return `reached ${pluralize(urls.length, 'URL')} (HEAD: ${[...new Set(statuses)].join(', ')})`;
}
