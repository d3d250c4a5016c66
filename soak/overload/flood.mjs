// The greedy tenant. It has a thread of its own, so that its work does not delay those who measure.
import { setTimeout } from 'node:timers/promises';
import { parentPort, workerData } from 'node:worker_threads';
import { atRate, bodyOf, call, fromCallers } from './calls.mjs';
import { KeptConnections } from './kept-connections.mjs';
import { BODIES } from './loads.mjs';

/** What falls due while this many wait for answers is not sent, and does not count as offered. */
const MOST_OPEN = 4000;

const { url, seconds, load } = workerData;
const options = { tenant: 'greedy', body: bodyOf('greedy', BODIES[load.body]()) };
const connections = new KeptConnections(url, options);
const endsAt = performance.now() + seconds * 1000;
const isOver = () => performance.now() >= endsAt;
let [open, served] = [0, 0];

async function send() {
  if (open >= MOST_OPEN) return undefined;
  open++;
  const answer = await connections.call();
  open--;
  if (answer.status === 200 && !isOver()) served++;
  return answer;
}

/** They come over the first half of the time. Those that are still open at the end hang up. */
async function stall() {
  const answers = [];
  for (let count = 0; count < load.stalled; count++) {
    void call(url, { ...options, holdsBack: 100 }).then((answer) => answers.push(answer));
    await setTimeout((seconds * 500) / load.stalled);
  }
  await setTimeout(Math.max(0, endsAt - performance.now()));
  return answers;
}

function flood() {
  if (load.stalled) return stall();
  return load.rate ? atRate(load.rate, isOver, send) : fromCallers(load.callers, isOver, send);
}

const answers = (await flood()).filter(Boolean);
parentPort.postMessage({ answers, offered: answers.length / seconds, served: served / seconds });
// Ends this thread, and with it the connections.
process.exit();
