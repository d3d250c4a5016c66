import { checkAlertTuning } from '../compiler/kinds/alert-tuning.ts';
import { type AlertSettings, AlertSettingsSchema } from '../model/schema/alerts.ts';
import { validatorFor } from '../model/validation/validate.ts';
import { refuseAny } from './check-options.ts';
import { nodeOnlyFields, reportInto } from './option-findings.ts';
import type { AlertAggregation } from './options.ts';

const NODE_ONLY = ['providers', 'staleAfter', 'groupAlertmanager'];

/** Compiling a schema is slow, so a field that is not given keeps only its name, for suggestions. */
function schemaFor(aggregation: AlertAggregation): object {
  const properties = Object.entries(AlertSettingsSchema.properties)
    .filter(([name]) => !NODE_ONLY.includes(name))
    .map(([name, schema]) => [name, name in aggregation ? schema : true]);
  return { ...AlertSettingsSchema, required: [], properties: Object.fromEntries(properties) };
}

/** Checks the `aggregation` option as the compiler checks `Settings.alerts`. */
export function compileAggregation(aggregation: AlertAggregation): AlertSettings {
  const problems = nodeOnlyFields(aggregation, ['aggregation'], NODE_ONLY);
  refuseAny(problems);
  const findings = validatorFor(schemaFor(aggregation))(aggregation);
  findings.forEach(reportInto(problems, (path) => ['aggregation', ...path]));
  refuseAny(problems);
  const report = reportInto(problems, (path) => ['aggregation', ...path.slice(1)]);
  checkAlertTuning(aggregation, report);
  refuseAny(problems);
  return { ...aggregation, providers: [] };
}
