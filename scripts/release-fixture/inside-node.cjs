// Preloaded into a node that writes or opens a fixture.
const { Socket } = require('node:net');

// Its clock starts at CLOCK_START, and SIGUSR2 moves it on by three hours.
const realNow = Date.now;
let offset = Date.parse(process.env.CLOCK_START) - realNow();
Date.now = () => realNow() + offset;
process.on('SIGUSR2', () => {
  offset += 3 * 3_600_000;
});

// A Webhook's URL is part of the signed snapshot, so it names port 0, and that leads to SERVICE_PORT.
const { connect } = Socket.prototype;
Socket.prototype.connect = function (...args) {
  const [options] = args.flat();
  if (String(options?.port) === '0') options.port = Number(process.env.SERVICE_PORT);
  return connect.apply(this, args);
};
