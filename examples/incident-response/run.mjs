import { endOfRun, runExample, tally, until } from '../shared/example.mjs';
import { startServices } from './services.mjs';

const SHOP = { namespace: 'incidents', tenant: 'shop' };
const RUNBOOK = 'https://runbooks.example.com/triage';
const CREDENTIALS = {
  api_key: 'made-up-api-key',
  routing_key: 'made-up-routing-key',
  webhook_url: 'https://monitor.example.com/made-up-callback',
};

function alert(severity, service, problem, rest) {
  const payload = { severity, service, title: `${service} is ${problem}`, ...rest };
  const dedupKey = `${service}-${problem}`;
  return { ...SHOP, provider: 'chat', actionType: 'alert', dedupKey, payload };
}

/** Resolves to the steps that an alert's triage took. */
async function triage({ call, send }, request) {
  const { steps } = await endOfRun(call, await send(request));
  return steps.filter(({ status }) => status !== 'skipped');
}

const outline = (steps) => steps.map(({ name, status }) => `${name} ${status}`);

async function showFiltering({ example, send, services }) {
  const fromTest = await send(alert('critical', 'sandbox', 'down', { environment: 'test' }));
  example.compare('An alert from the test environment', 'suppressed', fromTest.outcome);
  const slow = alert('medium', 'checkout', 'slow');
  const outcomes = [(await send(slow)).outcome, (await send(slow)).outcome];
  example.compare('A medium alert and its repeat', ['executed', 'deduplicated'], outcomes);
  const runbooks = services.received.chat.map(({ runbook }) => runbook);
  example.compare('It reaches the chat once, with a runbook', [RUNBOOK], runbooks);
}

async function showWarRoom(pipeline) {
  const { example, services } = pipeline;
  const steps = await triage(pipeline, alert('critical', 'checkout', 'down', CREDENTIALS));
  const room = ['war-room', 'war-room/open-channel', 'war-room/post-runbook'];
  const names = ['classify', 'escalate', ...room, 'war-room/open-timeline'];
  const expected = names.map((name) => `${name} completed`);
  example.compare('A critical alert is escalated to a war room', expected, outline(steps));
  const { pager, chat } = services.received;
  const told = [pager.at(-1).team, chat.at(-1).channel];
  example.compare('The team and the channel', ['payments', '#war-room-checkout'], told);
}

async function showTicket(pipeline) {
  const { example, services } = pipeline;
  const steps = await triage(pipeline, alert('high', 'orphan', 'down'));
  const expected = ['classify completed', 'escalate failed', 'ticket completed'];
  example.compare('The pager refuses a service with no team', expected, outline(steps));
  const { title } = services.received.tickets.at(-1);
  example.compare('A ticket is filed instead', 'Nobody was paged: orphan is down', title);
}

async function showFallback(pipeline) {
  const { example, call, services } = pipeline;
  const { pager, backup } = services.received;
  const before = pager.length;
  services.isPagerDown = true;
  const [, escalate] = await triage(pipeline, alert('critical', 'database', 'down'));
  example.compare(
    'With the pager down, the webhook takes the page',
    { pagerFailures: 2, sentBy: 'backup-webhook', paged: ['storage'] },
    {
      pagerFailures: pager.length - before,
      sentBy: escalate.provider,
      paged: backup.map(({ team }) => team),
    },
  );
  const { breaker } = (await call('/v1/providers')).items.find(({ name }) => name === 'pager');
  example.compare("The pager's breaker", 'open', breaker);
}

async function showTransitions({ example, call }) {
  const move = (to) => call('/v1/events/checkout-down/transition', { ...SHOP, to }, 'PUT');
  const [event] = (await call('/v1/events?key=checkout-down')).items;
  example.compare('The critical alert has an event', 'open', event.state);
  example.compare(
    'The event cannot skip to resolved',
    'CONFLICT',
    (await move('resolved')).error?.code,
  );
  for (const state of ['acknowledged', 'investigating', 'resolved']) {
    example.compare('The event moves to the next state', state, (await move(state)).state);
  }
}

async function showGroups({ example, call, send, services }) {
  const low = ['slow', 'stale', 'noisy'].map((problem) => alert('low', 'search', problem));
  const answers = await Promise.all([...low, alert('low', 'images', 'slow')].map(send));
  example.compare('Low alerts for two services', { grouped: 4 }, tally(answers));
  const { items } = await call('/v1/groups?status=collecting');
  const waits = items.map((one) => Date.parse(one.closesAt) - Date.parse(one.openedAt));
  example.compare('The group that is not full waits, in milliseconds', [30_000], waits);
  const { group } = await until('a digest', () => services.received.chat.find((one) => one.group));
  example.compare(
    'The full group is sent as one message',
    [['search'], 3],
    [group.values, group.count],
  );
}

async function showLimits({ example, call, send }) {
  const burst = async (length, make) =>
    tally(await Promise.all(Array.from({ length }, (_, at) => send(make(at)))));
  const storm = await burst(25, (at) => ({
    ...alert('medium', `scanner-${at}`, 'slow'),
    tenant: 'warehouse',
  }));
  example.compare('25 alerts at once from a tenant', { executed: 20, throttled: 5 }, storm);
  const [{ used }] = (await call('/v1/quotas')).items;
  example.compare("The shop's actions so far", 8, used);
  const note = { ...SHOP, provider: 'log', actionType: 'note', payload: {} };
  const notes = await burst(95, () => note);
  example.compare('95 more exceed its quota of 100', { executed: 92, quota_exceeded: 3 }, notes);
}

async function showUpkeep({ example, call }) {
  const [{ nextTick }] = (await call('/v1/schedules')).items;
  const isDue = Date.parse(nextTick) - Date.now() <= 60_000;
  example.compare(`The next health check (${nextTick}) is within a minute`, true, isDue);
  const found = example.foundOnDisk(['checkout is down', ...Object.values(CREDENTIALS)]);
  example.compare('The data folder has titles, and no key or URL', ['checkout is down'], found);
}

await runExample(import.meta.url, async (example) => {
  const services = await startServices(example);
  const node = await example.start({ PAGER_AUTHORIZATION: 'Token stand-in' });
  const call = (...request) => example.stage.call(node, ...request);
  const pipeline = { example, services, call, send: (action) => call('/v1/dispatch', action) };
  await showFiltering(pipeline);
  await showWarRoom(pipeline);
  await showTicket(pipeline);
  await showFallback(pipeline);
  await showTransitions(pipeline);
  await showGroups(pipeline);
  await showLimits(pipeline);
  await showUpkeep(pipeline);
});
