import { type CompiledProvider, endpointsOf } from '../../../model/notifications/provider.ts';
import { isSecret, type TextOrSecret } from '../../../model/schema/providers/provider-fields.ts';
import { missingFrom, onBothSides, type RiskRules, withNames } from './rule.ts';

const ENCRYPTED_TAIL = 10;

/** What is behind a secret is not known here, so another secret counts as another host. */
function hostOf(url: TextOrSecret = ''): string {
  if (typeof url !== 'string') return `the one in the secret ${url.secret}`;
  if (isSecret(url)) return `the one encrypted as …${url.slice(-ENCRYPTED_TAIL, -1)}`;
  const parsed = URL.parse(url);
  return `${parsed?.protocol}//${parsed?.host}`;
}

const hostsOf = (provider: CompiledProvider | undefined): string[] =>
  provider ? [...new Set(endpointsOf(provider).map(({ url }) => hostOf(url)))] : [];

/** Those that a payload may name. */
const channelsOf = (provider: CompiledProvider): string[] =>
  provider.type === 'slack' ? (provider.channels ?? []).map(withoutHash) : [];

const withoutHash = (channel = ''): string => channel.replace(/^#/, '');

export const providerRules: RiskRules<CompiledProvider> = ({ pairs }) => {
  const known = pairs.flatMap(({ before }) => hostsOf(before));
  return {
    // Policies trust a provider by its name, so a host is new even if another provider used it.
    'new-outbound-host': ({ before, after }) =>
      withNames(
        'sends data to a new host,',
        missingFrom(before ? hostsOf(before) : known, hostsOf(after)),
      ),
    'channels-widened': onBothSides((before, after) => {
      const own = before.type === 'slack' ? [withoutHash(before.channel)] : [];
      const added = missingFrom([...own, ...channelsOf(before)], channelsOf(after));
      return withNames('lets a payload choose another channel,', added);
    }),
    'fallback-changed': onBothSides((before, after) => {
      const [was, is] = [before.circuitBreaker.fallback, after.circuitBreaker.fallback];
      if (was === is) return undefined;
      if (is === undefined) return `no longer falls back to ${was}`;
      return `falls back to ${is}${was === undefined ? '' : `, not ${was},`} in an outage`;
    }),
    'provider-removed': ({ before, after }) =>
      before && !after && 'is removed, so actions that name it are no longer sent',
  };
};
