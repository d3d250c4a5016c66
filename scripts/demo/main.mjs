// `npm run demo`: the whole loop on loopback, with the built command. It leaves nothing behind.
import { perform } from '../../examples/shared/stage.mjs';
import { tell } from './story.mjs';

await perform('demo', async (stage) => {
  await tell(stage);
  console.log(
    `\nDone in ${process.uptime().toFixed(1)} s. docs/operate/deployment.md sets this up for real.`,
  );
});
