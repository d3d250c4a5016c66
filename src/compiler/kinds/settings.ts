import { HOUR_MS } from '../../base/duration.ts';
import { quote } from '../../base/text.ts';
import type { SettingsDocument } from '../../model/schema/settings.ts';
import {
  type CompiledSettings,
  DEFAULT_SETTINGS,
  type RepositorySettings,
} from '../../model/snapshot/snapshot.ts';
import { checkDuration, checkUrl } from '../field-values.ts';
import type { Report, ValidFields } from '../finding.ts';
import { checkAlertTuning } from './alert-tuning.ts';

const GATEWAY_TIMEOUT = { minMs: 1000, maxMs: HOUR_MS };

export function compileSettings(
  document: ValidFields<SettingsDocument>,
  report: Report,
): CompiledSettings {
  const { name, description, limits, audit, alerts, compliance } = document;
  if (alerts) checkAlertTuning(alerts, report);
  checkDuration(limits?.gatewayTimeout, GATEWAY_TIMEOUT, ['limits', 'gatewayTimeout'], report);
  return {
    name,
    description,
    limits: { ...DEFAULT_SETTINGS.limits, ...limits },
    audit: {
      ...DEFAULT_SETTINGS.audit,
      ...audit,
      ...(compliance && { decisions: 'sync' }),
      redact: { ...DEFAULT_SETTINGS.audit.redact, ...audit?.redact },
    },
    alerts,
    repository: document.repository && compileRepository(document.repository, report),
    compliance,
  };
}

function compileRepository(
  { url, branch = 'main', folder = 'policies' }: NonNullable<SettingsDocument['repository']>,
  report: Report,
): RepositorySettings {
  checkUrl(url, report, ['repository', 'url']);
  const names = folder.split(/[/\\]/).filter((name) => name !== '' && name !== '.');
  if (names.length === 0 || names.includes('..')) {
    report({
      code: 'invalid-value',
      path: ['repository', 'folder'],
      message: `the folder cannot be ${quote(folder)}`,
      help: 'name policies/, or a folder in it, from the root of the repository',
    });
  }
  return { url: url.replace(/(\.git)?\/*$/, ''), branch, folder: names.join('/') };
}
