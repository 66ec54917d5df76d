// How a caller hears of its wait.
import type { Writable } from 'node:stream';
import { formatTable } from '../../text/table.ts';
import { formatLocalTime, formatRoughly } from '../../text/time.ts';
import { MESSAGE_PREFIX, OCCUPIED, QUEUE_PLACE, YOUR_TURN, WAITING } from '../protocol.ts';
import type { Place } from './messages.ts';

export interface WaitReport {
  /** Called when the caller has to wait, and again whenever its place or the holder changes. */
  onPlace(place: Place): void;
  /** Called once the board is ours, with or without a wait. */
  onTurn(): void;
  /** Resolves when the caller has left. The shell then polls neither its parent nor its output. */
  readonly left?: Promise<unknown>;
}

/** Says who is in the way, and then each new place in the queue. */
export function textWaitReport(output: Writable): WaitReport {
  let shownPosition: number | undefined;
  let shownObstacle: string | undefined;
  let shownWait: string | undefined;
  return {
    onPlace({ holder, position, obstacle, expectedWait }) {
      if (holder && shownPosition === undefined) {
        const row = [String(holder.pid), holder.user, formatLocalTime(holder.since), holder.from];
        output.write(`${OCCUPIED}\n${formatTable([['PID', 'USER', 'LOGIN_TIME', 'FROM'], row])}`);
      }
      if (obstacle && obstacle !== shownObstacle) output.write(`${WAITING}${obstacle}\n`);
      shownObstacle = obstacle;
      if (position !== shownPosition) output.write(`${QUEUE_PLACE}${position}\n`);
      shownPosition = position;
      const wait = expectedWait === undefined ? shownWait : formatRoughly(expectedWait);
      if (wait !== shownWait) output.write(`${MESSAGE_PREFIX}expected wait: ${wait}\n`);
      shownWait = wait;
    },
    onTurn() {
      if (shownPosition !== undefined) output.write(`${YOUR_TURN}\n`);
    },
  };
}
