// A day at a hospital that does not exist. No SSN starts with 000, and the rest is invented too.
export const CHART = {
  mrn: 'MRN-00000042',
  ssn: '000-12-3456',
  date_of_birth: '1900-01-02',
  diagnosis: 'Imaginitis',
  medication: 'Placebex 10 mg',
  insurance_id: 'NOT-INSURED-0042',
};
const { mrn, ssn, diagnosis, medication } = CHART;

export const DOCTOR = 'doctor-1@hospital.example';
export const INSURER = 'claims@insurer.example';

function action(provider, actionType, payload, metadata = {}) {
  return {
    namespace: 'wards',
    tenant: 'example-hospital',
    provider,
    actionType,
    payload,
    metadata,
  };
}

const sms = (body, metadata) =>
  action('sms', 'notification', { patient_id: 'patient-1', body }, metadata);
const email = (to, body, rest) => action('secure-email', 'notification', { to, body, ...rest });
export const encryptedEmail = (to, body, rest) => email(to, body, { ...rest, encrypted: true });
const lab = (patient_id, body, priority) =>
  action('portal', 'lab_result', { patient_id, body }, { priority });
const discharge = (patient_id, doctor_id) =>
  action('portal', 'discharge', { patient_id, doctor_id, ...CHART });

/** Each entry is a description, the expected outcome and the request. */
export const REQUESTS = [
  ['A reminder by SMS', 'executed', sms('See you at ten')],
  ['The same reminder again', 'deduplicated', sms('See you at ten')],
  ['An email with no health data', 'executed', email(DOCTOR, 'The car park is closed')],
  ['A chart, encrypted, to a doctor', 'executed', encryptedEmail(DOCTOR, 'A chart', CHART)],
  ['An MRN by SMS in an emergency', 'executed', sms(`Bed 4, ${mrn}`, { emergency_code: 'blue' })],
  ['A chart to the portal', 'executed', action('portal', 'notification', CHART)],
  ['An urgent lab result', 'executed', lab('patient-3', 'Potassium', 'urgent')],

  ['An SSN by SMS', 'suppressed', sms(`Your SSN is ${ssn}`)],
  ['An ICD code by SMS', 'suppressed', sms('Billed as ICD-10 Z00.0')],
  ['An MRN in a plain email', 'suppressed', email(DOCTOR, `Please see ${mrn}`)],
  ['A prescription in a plain email', 'suppressed', email(DOCTOR, 'A refill', { medication })],
  ['Another tenant', 'suppressed', { ...sms('Hello'), tenant: 'other-clinic' }],

  ['A claim to an insurer', 'pending_approval', encryptedEmail(INSURER, 'A claim', CHART)],
  [
    'A referral to another clinic',
    'pending_approval',
    encryptedEmail('intake@clinic.example', 'A referral', { diagnosis }),
  ],

  ['A lab result mentioned by SMS', 'rerouted', sms('Your lab results are ready')],
  ['A record mentioned in a plain email', 'rerouted', email(DOCTOR, 'A medical record changed')],

  ['A routine lab result', 'grouped', lab('patient-1', 'Blood count', 'routine')],
  ['Another for that patient', 'grouped', lab('patient-1', 'Lipids', 'routine')],
  ['One for another patient', 'grouped', lab('patient-2', 'Glucose', 'routine')],

  ['A discharge', 'workflow_started', discharge('patient-4', 'doctor-2')],
  ['Another discharge', 'workflow_started', discharge('patient-5', 'doctor-3')],
];
