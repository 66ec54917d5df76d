// Boards and their queue on one screen, for the shell's `status` and the client's --status.
// The types name the part of `status --json` that is shown.
import { formatFitted, wrapRemarks } from './fit.ts';
import { formatLength, formatLocalTime, formatRoughly } from './time.ts';

interface Run {
  readonly user: string;
  readonly since: string;
  readonly from: string;
  readonly label?: string;
}

interface Waiter extends Run {
  readonly tags?: readonly string[];
  readonly expectedWait?: number;
  readonly job?: number;
}

export interface ShownBoard {
  readonly name: string;
  readonly holder?: (Run & { readonly until?: string }) | null;
  readonly queue?: readonly Waiter[];
  readonly keptFor?: string;
  readonly closed?: string | null;
  readonly power?: string;
  readonly tags?: readonly string[];
  readonly reservation?: { readonly owner: string; readonly from: string; readonly until: string };
  /** Nothing is known of the board, and this says why. */
  readonly error?: string;
  readonly state?: string;
}

/** A lab, or a lone board with an empty queue of the lab's. */
export interface ShownAccount {
  readonly boards: readonly ShownBoard[];
  readonly queue: readonly Waiter[];
}

/** One waiter, or all the sessions of a job. */
interface Request {
  readonly sessions: [Waiter, ...Waiter[]];
  /** Set if it came by that board's own account. */
  readonly board?: string;
}

const BOARD_HEADING = ['BOARD', 'HOLDER', 'HELD', 'LEFT', 'POWER', 'LABEL'];
const QUEUE_HEADING = ['QUEUE', 'USER', 'WAITED', 'EXPECTED', 'FOR', 'NOTE'];
const STATES = ['busy', 'free', 'kept', 'reserved', 'closed', 'unknown', 'unreachable'];

/** Each waiter once, although a lab's stands in the queue of every board that suits it too. */
export function requestsIn({ boards, queue }: ShownAccount): Request[] {
  const keyOf = ({ job, since, user }: Waiter): string => `${job ?? since} ${user}`;
  const requests: Request[] = [];
  const ofLab = new Map<string, Request>();
  for (const waiter of queue) {
    const job = waiter.job === undefined ? undefined : ofLab.get(keyOf(waiter));
    job?.sessions.push(waiter);
    if (job) continue;
    const request: Request = { sessions: [waiter] };
    requests.push(request);
    ofLab.set(keyOf(waiter), request);
  }
  for (const { name, queue: own = [] } of boards) {
    own.forEach((waiter, place) => {
      if (ofLab.has(keyOf(waiter))) return;
      const behind = own.slice(place).find((other) => ofLab.has(keyOf(other)));
      const at = behind ? requests.indexOf(ofLab.get(keyOf(behind)) as Request) : requests.length;
      requests.splice(at, 0, { sessions: [waiter], board: name });
    });
  }
  return requests;
}

/** A lab's waiter shows in the status of each of its boards' own accounts too. */
function withoutRepeats(lists: readonly Request[][]): Request[] {
  const keyOf = ({ sessions: [{ since, user }] }: Request): string => `${since} ${user}`;
  const listed = new Set<string>();
  return lists.flatMap((requests) => {
    const others = requests.filter((request) => !listed.has(keyOf(request)));
    for (const request of others) listed.add(keyOf(request));
    return others;
  });
}

function stateOf({ error, state, closed, holder, keptFor, reservation }: ShownBoard): string {
  if (error !== undefined) return state ?? 'unknown';
  if (closed) return 'closed';
  if (holder) return 'busy';
  if (keptFor) return 'kept';
  return reservation && Date.parse(reservation.from) <= Date.now() ? 'reserved' : 'free';
}

function totalsOf(boards: readonly ShownBoard[], waiting: number): string {
  const states = boards.map(stateOf);
  const counts = STATES.flatMap((state) => {
    const count = states.filter((one) => one === state).length;
    return count > 0 || state === 'busy' || state === 'free' ? `${count} ${state}` : [];
  });
  const all = `${boards.length} ${boards.length === 1 ? 'board' : 'boards'}`;
  return `${all}: ${counts.join(', ')}; ${waiting} waiting`;
}

const lengthSince = (time: string): string => formatLength((Date.now() - Date.parse(time)) / 1000);

function boardRow(board: ShownBoard): string[] {
  const { name, holder, power } = board;
  return [
    name,
    holder?.user ?? `(${stateOf(board)})`,
    holder ? lengthSince(holder.since) : '',
    holder?.until ? formatLength((Date.parse(holder.until) - Date.now()) / 1000) : '',
    power === 'on' || power === 'off' ? power : '',
    holder?.label ?? '',
  ];
}

function queueRow({ sessions, board }: Request, place: number, hasChoice: boolean): string[] {
  const [{ user, since, from, expectedWait, label }] = sessions;
  const tags = [...new Set(sessions.flatMap((session) => session.tags ?? []))];
  const count = sessions.length > 1 ? [`${sessions.length} boards`] : [];
  const wanted = hasChoice && board !== undefined ? board : [...count, ...tags].join(',');
  const wait = expectedWait === undefined ? '' : formatRoughly(expectedWait);
  // The address is hidden from all but admins and the waiter.
  const note = [from !== '-' && `from ${from}`, label].filter(Boolean).join(': ');
  return [String(place), user, lengthSince(since), wait, wanted, note];
}

function describeReservation({ reservation }: ShownBoard): string | undefined {
  if (!reservation) return undefined;
  const { owner, from, until } = reservation;
  const start = Date.parse(from) > Date.now() ? ` from ${formatLocalTime(from)}` : '';
  return `for ${owner}${start} until ${formatLocalTime(until)}`;
}

/** Boards of which the same is said share a line. */
function remarksOn(boards: readonly ShownBoard[]): [heading: string, text: string][] {
  const remarks = (heading: string, textOf: (board: ShownBoard) => unknown): [string, string][] => {
    const groups = new Map<string, string[]>();
    for (const board of boards) {
      const text = textOf(board);
      if (text && typeof text === 'string')
        groups.set(text, [...(groups.get(text) ?? []), board.name]);
    }
    return Array.from(groups, ([text, names]) => {
      if (boards.length === 1) return [heading, text];
      return [heading, `${names.length === boards.length ? 'all' : names.join(', ')}: ${text}`];
    });
  };
  const start = ({ holder }: ShownBoard): unknown =>
    holder && `${formatLocalTime(holder.since)}, from ${holder.from}`;
  return [
    ...(boards.length === 1 ? remarks('Since:', start) : []),
    ...remarks('Kept:', ({ keptFor }) => keptFor && `for a job of ${keptFor}`),
    ...remarks('Closed:', ({ closed }) => closed),
    ...remarks('Error:', ({ error }) => error),
    ...remarks('Reserved:', describeReservation),
    ...remarks('Tags:', ({ tags }) => tags?.join(' ')),
  ];
}

export function formatStatus(accounts: readonly ShownAccount[]): string {
  const boards = accounts.flatMap((account) => account.boards);
  const requests = withoutRepeats(accounts.map(requestsIn));
  const queue = requests.map((request, index) => queueRow(request, index + 1, boards.length > 1));
  const parts = [
    formatFitted(BOARD_HEADING, boards.map(boardRow), { endsInNotes: true }),
    wrapRemarks(remarksOn(boards)),
    formatFitted(QUEUE_HEADING, queue, { endsInNotes: true }),
  ];
  return [`${totalsOf(boards, requests.length)}\n`, ...parts.filter(Boolean)].join('\n');
}
