// An HWG-ER02a, whose relays are wired to a PC's buttons.
import { setTimeout as sleep } from 'node:timers/promises';
import { within } from '../../../../process/deadline.ts';
import { ownProgram } from '../../../../process/installation.ts';
import { runIfWeDie } from '../../../../process/watchdog.ts';
import type { Scope } from '../../../runtime/scope.ts';
import type { Target } from '../../target.ts';
import { parseAddress } from '../address.ts';
import { nameOf, type Route } from './link.ts';
import { openSession, type RelaySession } from './session.ts';
import type { RelayNumber } from './telnet.ts';

const TELNET_PORT = 23;
const POWER_BUTTON = 1;
const RESET_BUTTON = 2;
const TAP_MS = 100;
const FORCE_OFF_MS = 6000;
const LAST_WORD_MS = 2000;

export function relayTarget(scope: Scope, route: Route): Target {
  let opening: Promise<RelaySession> | undefined;
  const session = (): Promise<RelaySession> => (opening ??= openSession(scope, route));

  /** However the run ends, the button does not stay pressed. */
  const press = async (button: RelayNumber, milliseconds: number): Promise<void> => {
    const relay = await session();
    const dismissWatchdog = runIfWeDie([
      ...ownProgram('release-relay'),
      JSON.stringify({ route, button }),
    ]);
    let releasing: Promise<void> | undefined;
    const release = (): Promise<void> =>
      (releasing ??= relay.set(button, 'open').then(dismissWatchdog));
    // If the release fails at clean-up, the watchdog tries over a new connection.
    scope.defer(() => within(LAST_WORD_MS, release()).catch(() => {}));
    await relay.set(button, 'close');
    await sleep(milliseconds);
    await release();
  };
  const pressPower = async (milliseconds: number): Promise<void> => {
    (await session()).console.output.resume();
    await press(POWER_BUTTON, milliseconds);
  };
  return {
    name: nameOf(route),
    open: async () => (await session()).console,
    reset: () => press(RESET_BUTTON, TAP_MS),
    on: () => pressPower(TAP_MS),
    off: () => pressPower(FORCE_OFF_MS),
  };
}

/** `address` is `HOST[:PORT]`. */
export function relayAt(scope: Scope, address: string): Target {
  return relayTarget(scope, { address: parseAddress(address, TELNET_PORT, '--iprelay') });
}
