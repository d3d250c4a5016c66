import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { scratchFolder } from './project.ts';

/** Self-signed, for `names` alone. `file` is for NODE_EXTRA_CA_CERTS, and `tls` for a server. */
export function makeCertificate(names = 'IP:127.0.0.1') {
  const cwd = scratchFolder();
  const key = '-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key.pem';
  const subject = `-subj /CN=test -addext subjectAltName=${names}`;
  execFileSync('openssl', `req -x509 ${key} ${subject} -out cert.pem`.split(' '), {
    cwd,
    stdio: 'ignore',
  });
  const file = join(cwd, 'cert.pem');
  return { file, tls: { key: readFileSync(join(cwd, 'key.pem')), cert: readFileSync(file) } };
}
