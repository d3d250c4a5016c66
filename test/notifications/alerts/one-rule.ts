// Whoever heard that an alert began hears that it ended, in order, and nobody else does. A model
// of Alertmanager fires, resolves and repeats itself, while policies and providers get in the way.

import { expect } from 'vitest';
import { Dice } from '../../review/proof/choices.ts';
import { provider, rule, START } from '../../support/delivery.ts';
import { document } from '../../support/dispatch.ts';
import { sendJson, startLoopback } from '../../support/loopback.ts';
import { settings } from '../../support/project.ts';
import { rowsOf, workflow } from '../../support/workflows.ts';
import { fired, startHearing } from './webhook.ts';

const MINUTE = 60_000;
const STEPS = 36;
const PLACES = ['main', 'team', 'spare', 'other'];

/** What the policies do with the alert of each name. */
const OBSTACLES = {
  plain: undefined,
  silenced: undefined,
  rerouted: { type: 'reroute', provider: 'team' },
  throttled: { type: 'throttle', limit: 1, window: '6m' },
  held: { type: 'require_approval', timeout: '20m' },
  grouped: { type: 'group', by: ['action.tenant'], wait: '3m' },
  delayed: { type: 'delay', for: '4m' },
  escalated: { type: 'workflow', workflow: 'escalate' },
};

/** A second release reroutes elsewhere, drops the silence, and names one more provider. */
function projectOf(url, isSecond) {
  const named = (name) => `action.payload.alert.fields.instance == "${name}"`;
  const retry = { attempts: 3, firstDelay: '20s', longestDelay: '20s' };
  const breakerOf = (name) => ({
    failures: 3,
    recovery: '2m',
    ...(name === 'main' && { fallback: 'spare' }),
  });
  const actions = {
    ...OBSTACLES,
    ...(isSecond && { rerouted: { type: 'reroute', provider: 'other' } }),
  };
  const silence = (from) =>
    document('Silence', `from-${from}`, {
      when: named('silenced'),
      from: new Date(START + from * MINUTE).toISOString(),
      until: new Date(START + (from + 5) * MINUTE).toISOString(),
    });
  return [
    ...PLACES.map((name) =>
      provider(name, {
        type: 'webhook',
        url: `${url}/${name}`,
        retry,
        circuitBreaker: breakerOf(name),
      }),
    ),
    ...Object.entries(actions).flatMap(([name, action]) =>
      action ? [rule(name, action, { when: named(name) })] : [],
    ),
    ...(isSecond ? [] : [0, 10, 20, 30].map(silence)),
    workflow(
      'escalate',
      ['team', 'other'].map((name) => ({ name, provider: name })),
    ),
    settings({ alerts: { providers: [isSecond ? 'team' : 'main'], digestInterval: '3m' } }),
  ];
}

/** The alerts as they really are, and every message that Alertmanager has had about each. */
class Source {
  history = new Map(Object.keys(OBSTACLES).map((name) => [name, []]));
  latest = (name) => this.history.get(name).at(-1);
  hasEnded = (name, episode) =>
    this.latest(name).startsAt > episode || this.latest(name).status === 'resolved';

  flip(name, minute) {
    const last = this.latest(name);
    const times = last?.status === 'firing' ? { from: last.from, to: minute } : { from: minute };
    const alert = { ...fired(name, times), from: times.from, sentAt: minute };
    this.history.get(name).push({ ...alert, annotations: { episode: alert.startsAt } });
    return this.latest(name);
  }

  /** A resolution may come again at any time. Alertmanager retries a firing one for five minutes. */
  late(name, minute) {
    const all = this.history.get(name);
    const isPossible = ({ status }, at) =>
      status === 'resolved' || !all[at + 1] || all[at + 1].sentAt > minute - 5;
    return all.filter(isPossible);
  }
}

/** Receives for every place, and checks each message that it accepts against the rule. */
async function startPlaces(source) {
  const places = { statuses: new Map(), open: new Map(), faults: [], resolved: 0, log: [] };
  const everResolved = new Set();
  const refused = new Set();
  const hear = (key, { phase, fields: { instance, episode } }) => {
    const began = places.open.get(key);
    if (phase !== 'resolution') return places.open.set(key, [began ?? '', episode].sort()[1]);
    // Runs of a workflow overlap, so a step can cross a resolution, which is then sent once more.
    const isRepeat = instance === 'escalated' && everResolved.has(key);
    everResolved.add(key);
    // So can a dead letter that is resent, if a resolution was a dead letter beside it.
    if (!began && !isRepeat && !refused.delete(key))
      places.faults.push(`${key}: a resolution of nothing`);
    if (began > episode) places.faults.push(`${key}: an earlier episode's resolution`);
    if (!source.hasEnded(instance, episode)) places.faults.push(`${key}: resolved while firing`);
    places.resolved++;
    return places.open.delete(key);
  };
  const { url } = await startLoopback((response, request) => {
    const place = request.url.slice(1);
    const status = places.statuses.get(place) ?? 200;
    const { alert } = JSON.parse(request.text);
    const key = `${place} about ${alert.fields.instance}`;
    places.log.push(`${key}: ${alert.phase} of ${alert.fields.episode.slice(11, 16)}, ${status}`);
    if (status === 200) hear(key, alert);
    else if (alert.phase === 'resolution') refused.add(key);
    sendJson(response, {}, status);
  });
  return Object.assign(places, { url });
}

export async function checkOneRule(seed, database = undefined) {
  const [dice, source] = [new Dice(seed), new Source()];
  const places = await startPlaces(source);
  const node = await startHearing({ database });
  let isSecond = false;
  await node.swap(projectOf(places.url, isSecond));
  const names = Object.keys(OBSTACLES);
  const resendDeadLetters = () => node.post('/v1/dead-letters/retry', { all: true });
  const decideApprovals = async () => {
    for (const { id } of (await node.get('/v1/approvals?status=pending')).body.items)
      await node.post(`/v1/approvals/${id}/${dice.pick(['approve', 'approve', 'reject'])}`);
  };

  for (let minute = 0; minute < STEPS; minute++) {
    const messageOf = (name) =>
      dice.chance(0.25)
        ? source.flip(name, minute)
        : dice.chance(0.5) && dice.pick(source.late(name, minute));
    await node.tell(...names.map(messageOf).filter(Boolean));
    if (dice.chance(0.5))
      places.statuses.set(dice.pick(PLACES), dice.pick([200, 200, 200, 503, 503, 400]));
    if (dice.chance(0.2)) await decideApprovals();
    if (dice.chance(0.1)) await resendDeadLetters();
    if (dice.chance(0.06)) {
      isSecond = !isSecond;
      await node.swap(projectOf(places.url, isSecond));
    }
    await node.pass(MINUTE);
  }

  places.statuses.clear();
  const firing = names.filter((name) => source.latest(name)?.status === 'firing');
  expect(await node.live()).toHaveLength(firing.length);
  await node.tell(...firing.map((name) => source.flip(name, STEPS)));
  for (let round = 0; round < 12; round++) {
    if (round % 4 === 0) await decideApprovals().then(resendDeadLetters);
    await node.pass(5 * MINUTE);
  }
  const faults = [
    ...places.faults,
    ...[...places.open.keys()].map((key) => `${key}: never resolved`),
  ];
  const story = places.log.filter((line) => line.split(':')[0] === faults[0]?.split(':')[0]);
  expect(faults, story.join('\n')).toEqual([]);
  expect(places.resolved).toBeGreaterThan(10);
  expect(await rowsOf(node, 'alert_notices')).toEqual([]);
}
