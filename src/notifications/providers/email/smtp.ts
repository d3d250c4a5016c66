import { once } from 'node:events';
import { connect, isIP } from 'node:net';
import type SMTPConnection from 'nodemailer/lib/smtp-connection';
import type { JsonObject } from '../../../base/json.ts';
import { type SmtpSettings, smtpPortOf } from '../../../model/schema/providers/email.ts';
import { type AddressRange, whyRefused } from '../../../runtime/outbound/address-guard.ts';
import { unrefSocket } from '../../../runtime/outbound/background-socket.ts';
import { guardedLookup, refusalOfHost } from '../../../runtime/outbound/guarded-dial.ts';
import { OutboundError, toOutboundError } from '../../../runtime/outbound/outbound-error.ts';
import type { ProviderCall } from '../provider-call.ts';
import type { Mail } from './mail.ts';

type SmtpError = Pick<SMTPConnection.SMTPError, 'code' | 'command' | 'responseCode' | 'message'> & {
  readonly recipient?: string;
};

const IMPLICIT_TLS_PORT = 465;
const LOGIN_NEEDED = 530;

export async function sendBySmtp(
  mail: Mail,
  smtp: SmtpSettings,
  call: ProviderCall,
): Promise<JsonObject> {
  const envelope = { from: mail.from, to: [...mail.recipients], size: mail.raw.length };
  const sent = await inSession<SMTPConnection.SentMessageInfo>(smtp, call, (connection, done) =>
    connection.send(envelope, mail.raw, done),
  );
  // This is not a failure: a retry would send duplicates to the recipients that were accepted.
  const rejected = (sent.rejectedErrors ?? []).map(({ recipient, responseCode }: SmtpError) => ({
    address: recipient ?? '',
    code: responseCode ?? 0,
  }));
  const body = { messageId: mail.messageId, accepted: sent.accepted.length, rejected };
  const note = `the mail server refused ${rejected.length} of ${envelope.to.length} recipients`;
  return rejected.length === 0 ? { body } : { body, note };
}

export function checkSmtp(smtp: SmtpSettings, call: ProviderCall): Promise<string> {
  return inSession<string>(smtp, call, ({ secure }, done) =>
    done(null, `${smtp.user ? 'logged in' : 'connected'} ${secure ? 'with' : 'without'} TLS`),
  );
}

/** Some relays refuse a name that is not a full domain, which a container's host name never is. */
export function defaultEhloName(hostname: string, senderDomain: string): string | undefined {
  return [hostname, senderDomain].find(
    (name) => /^(?!localhost\.)[a-z\d-]+(\.[a-z\d-]+)+$/i.test(name) && !isIP(name),
  );
}

type Work<Result> = (
  connection: SMTPConnection,
  done: (error: SmtpError | null, result: Result) => void,
) => void;

/** Dials through the guard, logs in and does `work`, all within the provider's time. */
async function inSession<Result>(
  smtp: SmtpSettings,
  call: ProviderCall,
  work: Work<Result>,
): Promise<Result> {
  const { default: Connection } = await import('nodemailer/lib/smtp-connection');
  const { outbound, signal } = call.context;
  const { user, password } = smtp;
  const auth = user && password && { user: call.reveal(user), pass: call.reveal(password) };
  if (auth) call.conceal(`\0${auth.user}\0${auth.pass}`);
  const rules = { allowed: outbound.allowed };
  const refusal = refusalOfHost(smtp.host, rules);
  if (refusal) throw refusal;
  if (signal?.aborted) throw new OutboundError('connection', 'the call was cancelled');

  const socket = connect({ host: smtp.host, port: smtpPortOf(smtp), lookup: guardedLookup(rules) });
  const { promise, resolve, reject } = pending<Result>();
  const end = (why: string): void => reject(new OutboundError('connection', why));
  const cancel = (): void => end('the call was cancelled');
  const fail = (error: SmtpError): void => reject(errorOf(error, call));
  const timer = setTimeout(
    end,
    call.timeoutMs,
    `no complete answer came within ${call.timeoutMs} ms`,
  );
  if (outbound.inBackground) {
    unrefSocket(socket);
    timer.unref();
  }
  signal?.addEventListener('abort', cancel);
  socket.on('error', (error) => reject(toOutboundError(error)));
  let connection: SMTPConnection | undefined;
  try {
    await Promise.race([promise, once(socket, 'connect')]);
    const session = new Connection({
      ...securityFor(smtp, socket.remoteAddress, outbound.allowed),
      connection: socket,
      host: smtp.host,
      name: smtp.ehloName,
      greetingTimeout: 2 * call.timeoutMs,
    });
    connection = session;
    if (outbound.inBackground) releaseGreetingTimer(session);
    const proceed = (error?: SmtpError | null): void => {
      if (error) fail(error);
      else work(session, (failure, result) => (failure ? fail(failure) : resolve(result)));
    };
    session.on('error', fail);
    session.on('end', () => setImmediate(end, 'the server closed the connection'));
    session.connect((error) => (auth && !error ? session.login(auth, proceed) : proceed(error)));
    const result = await promise;
    session.quit();
    return result;
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener('abort', cancel);
    connection?.close();
    socket.destroy();
  }
}

/** Nodemailer has no option for this, and sets the timer only once TLS is up. */
function releaseGreetingTimer(session: SMTPConnection): void {
  let timer: NodeJS.Timeout | undefined;
  Object.defineProperty(session, '_phaseTimer', {
    get: () => timer,
    set(value: NodeJS.Timeout | false | null) {
      timer = value ? value.unref() : undefined;
    },
  });
}

function pending<Result>(): {
  promise: Promise<Result>;
  resolve: (result: Result) => void;
  reject: (error: Error) => void;
} {
  let settlers = { resolve: (_: Result): void => {}, reject: (_: Error): void => {} };
  const promise = new Promise<Result>((resolve, reject) => {
    settlers = { resolve, reject };
  });
  return { promise, ...settlers };
}

/** TLS may be left out only if the address that was dialled is one that the operator opened. */
export function securityFor(
  { host, port, implicitTls = port === IMPLICIT_TLS_PORT }: SmtpSettings,
  address: string | undefined,
  allowed: readonly AddressRange[],
): SMTPConnection.Options {
  return {
    secure: implicitTls,
    requireTLS: whyRefused(address ?? '', { allowed, plain: true }) !== undefined,
    // The certificate must be for the host that the document names.
    tls: isIP(host) ? { host } : { servername: host },
  };
}

/** The server's own words are left out, since they tend to repeat the recipient. */
function errorOf(
  { code, command, responseCode, message }: SmtpError,
  call: ProviderCall,
): OutboundError {
  if (responseCode === undefined) {
    const kind = code === 'EENVELOPE' || code === 'EMESSAGE' ? 'invalid_payload' : 'connection';
    return new OutboundError(kind, `SMTP failed: ${call.excerpt(message)}`);
  }
  const detail = /\b[45]\.\d{1,3}\.\d{1,3}\b/.exec(message)?.[0];
  const step = command === 'CONN' ? 'the connection' : command;
  const text = `the mail server answered ${responseCode}${detail ? ` ${detail}` : ''} to ${step}`;
  const details = { status: responseCode };
  if (responseCode < 500) return new OutboundError('connection', text, details);
  const isAboutMessage =
    (command === 'RCPT TO' || command === 'DATA') && responseCode !== LOGIN_NEEDED;
  return new OutboundError(isAboutMessage ? 'rejected' : 'configuration', text, details);
}
