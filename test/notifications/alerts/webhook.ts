import { startAlerting } from '../../support/alerts.ts';
import { START } from '../../support/delivery.ts';

const NOT_SET = '0001-01-01T00:00:00Z';
const minute = (count) => new Date(START + count * 60_000).toISOString();

/** One alert of a webhook. `from` and `to` are minutes after the start; with `to` it is resolved. */
export function fired(instance, { from = 0, to = undefined, ...labels } = {}) {
  return {
    status: to === undefined ? 'firing' : 'resolved',
    labels: { alertname: 'Down', severity: 'critical', instance, ...labels },
    annotations: {},
    startsAt: minute(from),
    endsAt: to === undefined ? NOT_SET : minute(to),
  };
}

/** `hear` posts a whole webhook. `tell` posts these alerts as one group, and runs what is due. */
export async function startHearing(options = {}) {
  const node = await startAlerting(options);
  const hear = async (body) => (await node.post('/v1/alerts/alertmanager', body)).body;
  async function tell(...alerts) {
    const receipt = await hear({ version: '4', receiver: 'bylaw', groupKey: '{}:{}', alerts });
    await node.pass();
    return receipt;
  }
  return { ...node, hear, tell };
}
