import { endOfRun, runExample, tally, until } from '../shared/example.mjs';
import { CHART, DOCTOR, encryptedEmail, INSURER, REQUESTS } from './requests.mjs';

/** Starts the stand-ins and the node. `arrived` lists what has reached the stand-ins, in order. */
async function openHospital(example) {
  const hospital = { example, arrived: [], isMailDown: false };
  const inbox = (channel) => (request) => {
    const { patient_id: to, ...payload } = JSON.parse(request.body);
    hospital.arrived.push({ channel, to, ...payload });
  };
  await example.standIn('https://sms.example.com', 'the SMS gateway', inbox('sms'));
  await example.standIn('https://portal.hospital.example', 'the portal', inbox('portal'));
  await example.standInMail('mail.hospital.example', 'the mail gateway', ([to]) => {
    if (hospital.isMailDown) throw new Error('try again later');
    hospital.arrived.push({ channel: 'email', to });
  });
  const node = await example.start();
  hospital.call = (path, body) => example.stage.call(node, path, body);
  return hospital;
}

async function sendRequests({ example, call }) {
  const answers = [];
  for (const [what, outcome, request] of REQUESTS) {
    answers.push(await call('/v1/dispatch', request));
    example.compare(`${answers.length}. ${what}`, outcome, answers.at(-1).outcome);
  }
  const totals = {
    executed: 6,
    deduplicated: 1,
    suppressed: 5,
    pending_approval: 2,
    rerouted: 2,
    grouped: 3,
    workflow_started: 2,
  };
  example.compare('The 21 outcomes', totals, tally(answers));
  return answers;
}

async function showWaitingGroups({ example, call }) {
  const { items } = await call('/v1/groups');
  const groups = items.map(({ status, count, openedAt, closesAt }) => {
    const seconds = (Date.parse(closesAt) - Date.parse(openedAt)) / 1000;
    return `${count} ${status} for ${seconds} s`;
  });
  const expected = ['1 collecting for 60 s', '2 collecting for 60 s'];
  example.compare('Routine results wait in one group for each patient', expected, groups.sort());
}

async function showDischarges({ example, call, arrived }, started) {
  const runs = await Promise.all(started.map((answer) => endOfRun(call, answer)));
  const statuses = runs.map(({ status }) => status);
  example.compare('Both discharges complete', ['completed', 'completed'], statuses);
  const told = arrived
    .filter(({ to }) => to === 'patient-4' || to === 'doctor-2@hospital.example')
    .map(({ channel }) => channel);
  example.compare('The patient, their doctor, then a follow-up', ['portal', 'email', 'sms'], told);
}

async function showApproval({ example, call, arrived }, [claim]) {
  const toInsurer = () => arrived.filter(({ to }) => to === INSURER).length;
  example.compare('Emails to the insurer before approval', 0, toInsurer());
  await call(`/v1/approvals/${claim.approval.id}/approve`, {});
  example.compare(
    'Emails to the insurer after approval',
    1,
    await until('the approved claim', toInsurer),
  );
}

function showTexts({ example, arrived }) {
  const texts = arrived.filter(({ channel }) => channel === 'sms');
  const unmarked = texts.filter((text) => !text.compliance_checked).map(({ body }) => body);
  const emergency = `Bed 4, ${CHART.mrn}`;
  example.compare('Only the emergency SMS is not marked as checked', [emergency], unmarked);
}

async function showRules({ example, call }) {
  const [{ used, limit }] = (await call('/v1/quotas')).items;
  example.compare('Only accepted actions count against the quota', [15, 200], [used, limit]);
  const [{ audit, hold }] = (await call('/v1/retention')).rules;
  example.compare('Retention', { audit: '90d', hold: true }, { audit, hold });
  example.compare('The compliance mode', 'hipaa', (await call('/v1/compliance')).mode);
}

async function showFallback(hospital) {
  hospital.isMailDown = true;
  const request = encryptedEmail(DOCTOR, 'Another chart', CHART);
  const { provider } = await hospital.call('/v1/dispatch', request);
  hospital.example.compare('With mail down, one more email goes to', 'compliance-log', provider);
}

async function showEvidence({ example, call }) {
  const { items } = await call('/v1/audit?action=decision.dispatch');
  example.compare('Dispatches in the audit trail', 22, items.length);
  example.compare('The audit chain verifies', true, (await call('/v1/audit/verify')).ok);
  const found = example.foundOnDisk(['patient-4', ...Object.values(CHART)]);
  example.compare('The data folder has ids, and no redacted value', ['patient-4'], found);
}

await runExample(import.meta.url, async (example) => {
  const hospital = await openHospital(example);
  const answers = await sendRequests(hospital);
  const endedAs = (expected) => answers.filter(({ outcome }) => outcome === expected);
  await showWaitingGroups(hospital);
  await showDischarges(hospital, endedAs('workflow_started'));
  await showApproval(hospital, endedAs('pending_approval'));
  showTexts(hospital);
  await showRules(hospital);
  await showFallback(hospital);
  await showEvidence(hospital);
});
