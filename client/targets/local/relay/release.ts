// Usage: release-relay.cjs JSON
// A watchdog runs this when the client died with a button pressed.
import { Io } from '../../../runtime/io.ts';
import { Scope } from '../../../runtime/scope.ts';
import type { Route } from './link.ts';
import { openSession } from './session.ts';
import type { RelayNumber } from './telnet.ts';

const { route, button } = JSON.parse(process.argv[2] ?? '') as {
  route: Route;
  button: RelayNumber;
};

const scope = new Scope(new Io(process));
void openSession(scope, route)
  .then((relay) => {
    relay.console.output.resume();
    return relay.set(button, 'open');
  })
  .finally(() => scope.close());
