import { checkAlertTuning } from '../compiler/kinds/alerts.ts';
import { type AlertSettings, AlertSettingsSchema } from '../model/schema/alerts.ts';
import { validatorFor } from '../model/validation/validate.ts';
import { refuseAny } from './check-options.ts';
import { nodeOnlyFields, reportInto } from './option-findings.ts';
import type { AlertAggregation } from './options.ts';

const NODE_ONLY = ['providers', 'staleAfter', 'groupAlertmanager'];
const problemsOf = validatorFor(AlertSettingsSchema);

/** Checks the `aggregation` option as the compiler checks `Settings.alerts`. */
export function compileAggregation(aggregation: AlertAggregation): AlertSettings {
  const problems = nodeOnlyFields(aggregation, ['aggregation'], NODE_ONLY);
  // The schema asks for a provider, and nothing reads this one.
  const settings = { ...aggregation, providers: ['all'] };
  problemsOf(settings).forEach(reportInto(problems, (path) => ['aggregation', ...path]));
  refuseAny(problems);
  const report = reportInto(problems, (path) => ['aggregation', ...path.slice(1)]);
  checkAlertTuning(settings, report);
  refuseAny(problems);
  return settings;
}
