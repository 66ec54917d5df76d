// During a --hold, the board is watched by the run inside that has it, and between those by us.
import type { BoardConsole } from '../console/console.ts';
import { lastPart } from '../console/pattern.ts';
import { readKnownSystem, writeKnownSystem } from '../hold/known-system.ts';
import type { KnownSystem } from '../verdict/identity.ts';
import type { Connection } from './connection.ts';
import type { Watch } from './watch.ts';

/** Of what the console has printed up to a fault. All that follows it is shown. */
const SHOWN_BYTES = 4096;
const NO_GOALS = { exitOn: [], rules: [], usesSystem: false } as const;

/** Returns the function to call as a run inside the hold takes the board, and gives it back. */
export function watchBetweenRuns(
  connection: Connection,
  console: BoardConsole,
  socket: string,
): (isInUse: boolean) => void {
  // --on and --off take no turn, and only leave word that the system is gone.
  const isCurrent = ({ id }: KnownSystem): boolean => readKnownSystem(socket).id === id;

  const follow = (watch: Watch): void => {
    const { system } = watch;
    watch.waits.stopClock();
    if (system.isUp) watch.enter('left');
    watch.mayBeReset = () => system.id === undefined || !isCurrent(system);
    watch.onFinding = (words) => {
      if (console.mode === 'raw') return;
      console.scope.io.announce(words);
      const recent = lastPart(console.unread, SHOWN_BYTES);
      console.display.print(recent);
      console.display.log(recent);
      console.mode = 'raw';
    };
  };
  const lend = (): void => {
    const system = connection.watch?.system;
    connection.endWatch();
    console.mode = 'hidden';
    console.reader.enter('kernel', 'starting');
    if (system && isCurrent(system)) writeKnownSystem(socket, system);
  };
  const takeBack = (): void => {
    const system = readKnownSystem(socket);
    if (system.id === undefined || system.hasFailed || system.restart || system.panic) return;
    console.forget();
    if (system.isUp) console.reader.enter('kernel', 'system');
    else console.reader.enter('firmware', 'booting');
    const watch = connection.startWatch(system, NO_GOALS);
    if (watch) follow(watch);
  };

  console.display.pause();
  console.forget();
  console.mode = 'hidden';
  writeKnownSystem(socket, connection.watch?.system ?? { kernels: [] });
  if (connection.watch) follow(connection.watch);
  return (isInUse) => (isInUse ? lend() : takeBack());
}
