/** A developer's proxy must not receive the calls of tests, or of the processes that they start. */
export default function withoutProxy() {
  for (const name of Object.keys(process.env)) {
    if (/^(https?|all|no|bylaw)_proxy$/i.test(name)) delete process.env[name];
  }
}
