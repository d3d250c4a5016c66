// Runs the built Action as a workflow's step. Each argument is an input, as NAME=VALUE.
import { readFileSync } from 'node:fs';

const inputs = {
  key: readFileSync('release.key', 'utf8'),
  'node-token': process.env.BYLAW_TOKEN,
  ...Object.fromEntries(process.argv.slice(2).map((argument) => argument.split('='))),
};
for (const [name, value] of Object.entries(inputs)) {
  process.env[`INPUT_${name.toUpperCase()}`] = value;
}
await import('../../dist/github-action/main.js');
