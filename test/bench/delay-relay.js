// Usage: delay-relay.js PORT ONE-WAY-MILLISECONDS. Relays to sshd on loopback, late.
import { connect, createServer } from 'node:net';
import { setTimeout } from 'node:timers';

const [port, delay] = process.argv.slice(2).map(Number);

function relay(from, to) {
  from.on('data', (chunk) => setTimeout(() => to.write(chunk), delay));
  from.on('close', () => setTimeout(() => to.end(), delay)).on('error', () => {});
}

createServer({ noDelay: true }, (client) => {
  const server = connect({ host: '127.0.0.1', port: 22, noDelay: true });
  relay(client, server);
  relay(server, client);
}).listen(port, '127.0.0.1', () => console.log('listening'));
