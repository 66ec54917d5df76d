// How a caller hears of its wait.
import type { Writable } from 'node:stream';
import { formatTable } from '../../text/table.ts';
import { formatLocalTime } from '../../text/time.ts';
import { OCCUPIED, QUEUE_PLACE, YOUR_TURN } from '../protocol.ts';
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
  return {
    onPlace({ holder, position, obstacle }) {
      if (shownPosition === undefined) {
        const row = [String(holder.pid), holder.user, formatLocalTime(holder.since), holder.from];
        output.write(`${OCCUPIED}\n${formatTable([['PID', 'USER', 'LOGIN_TIME', 'FROM'], row])}`);
      }
      if (obstacle && obstacle !== shownObstacle) output.write(`Waiting: ${obstacle}\n`);
      shownObstacle = obstacle;
      if (position !== shownPosition) output.write(`${QUEUE_PLACE}${position}\n`);
      shownPosition = position;
    },
    onTurn() {
      if (shownPosition !== undefined) output.write(`${YOUR_TURN}\n`);
    },
  };
}
