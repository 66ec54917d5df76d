// --results and --junit for a batch. The files are whole at every instant, and hold the runs so far.
import {
  closeSync,
  existsSync,
  mkdirSync,
  openSync,
  readFileSync,
  renameSync,
  writeFileSync,
} from 'node:fs';
import { devNull } from 'node:os';
import { join } from 'node:path';
import { Writable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Content, replaceFile } from '../../../files/replace-file.ts';
import { formatBytes } from '../../../text/bytes.ts';
import { Concealer } from '../../../text/concealer.ts';
import { formatCsv } from '../../../text/csv.ts';
import { causeOf, Failure } from '../../../text/failure.ts';
import { distinctPasswords } from '../../../text/passwords.ts';
import { checkOutputs } from '../../build/outputs.ts';
import type { Requests } from '../../options/requests/all.ts';
import {
  junitFrame,
  suitesXml,
  type TestSuite,
  type Totals,
  totalsOf,
} from '../../report/junit-xml.ts';
import { named, withoutOutput } from '../../report/suites.ts';
import { usageError } from '../../runtime/exit-status.ts';
import type { Io, Screen } from '../../runtime/io.ts';
import { markAsOurs, plainFileAt, refuseUsersFile } from '../../runtime/own-files.ts';
import type { Scope } from '../../runtime/scope.ts';
import { makeScratchFolder } from '../../runtime/scratch.ts';
import type { Run } from './run.ts';

const COLUMNS = ['name', 'status', 'cause', 'board', 'turn', 'seconds'];
/** A program that prints without end must not fill the disk for the others. */
const LONGEST_CONSOLE_BYTES = 32 << 20;
const LONGEST_NAME = 60;
/** Saving a large report again after each run must take only a small share of the time. */
const REST_PER_SAVE = 20;

/** Distinct also where the file system ignores case. */
function fileNamesOf(runs: readonly Run[]): Map<Run, string> {
  const taken = new Set<string>(['results.csv', 'junit.xml']);
  const nameOf = ({ name }: Run): string => {
    const flat = [...name.replace(/[^\p{L}\p{M}\p{N}.+@-]+/gu, '_')].slice(-LONGEST_NAME).join('');
    const plain = flat.replace(/^[._-]+|_$/g, '') || 'run';
    let unique = plain;
    for (let count = 2; taken.has(unique.toLowerCase()); count++) unique = `${plain}-${count}`;
    taken.add(unique.toLowerCase()).add(`${unique.toLowerCase()}.log`);
    return unique;
  };
  return new Map(runs.map((run) => [run, nameOf(run)]));
}

function csvOf(runs: readonly Run[]): string {
  const rows = runs.flatMap(({ name, board, result }) => {
    if (!result) return [];
    const { status, cause, turn, seconds } = result;
    return [[name, status, cause, board, turn, Number(seconds.toFixed(1))]];
  });
  const text = formatCsv([COLUMNS, ...rows]);
  // Without this mark, Excel takes the file for the system's old code page.
  return /[^\0-\x7f]/.test(text) ? `\ufeff${text}` : text;
}

/** Whoever runs one file again must not lose the results of all the others. */
function keepEarlierResults(io: Io, folder: string, runs: readonly Run[]): void {
  const path = join(folder, 'results.csv');
  if (!plainFileAt(path)) return;
  const starts = runs.map(({ name }) => `${formatCsv([[name]]).trimEnd()},`);
  const [, ...rows] = readFileSync(path, 'utf8').match(/[^\n]+/g) ?? [];
  if (rows.every((row) => starts.some((start) => row.startsWith(start)))) return;
  let count = 1;
  while (existsSync(join(folder, `results-${count}.csv`))) count++;
  const kept = join(folder, `results-${count}.csv`);
  renameSync(path, kept);
  io.announce(`the earlier results have other runs too, and are now in ${kept}`);
}

function unfinishedSuite(count: number): TestSuite[] {
  const message = `novaboot was stopped, or is still running; runs without a result: ${count}`;
  const cases = [
    { classname: 'novaboot', name: 'end', outcome: { kind: 'error', message } as const },
  ];
  return count > 0 ? [{ name: 'novaboot', cases }] : [];
}

export class Results {
  private readonly folder?: string;
  private readonly reports: readonly string[];
  private readonly names: ReadonlyMap<Run, string>;
  /** A run's suites wait on disk, since each may hold much of a console. */
  private readonly spool?: string;
  private readonly totals = new Map<Run, Totals>();
  private readonly startedAt = new Date();
  private saving: Promise<void> = Promise.resolve();
  private isSaveDue = false;
  private restMs = 0;

  /** Refuses at once a path that is the user's own file. `scope` is closed if a file cannot be written. */
  constructor(
    private readonly scope: Scope,
    private readonly requests: Requests,
    private readonly runs: readonly Run[],
  ) {
    const { results: folder, junit } = requests.options;
    this.folder = folder;
    this.names = fileNamesOf(runs);
    this.reports = [...(folder ? [join(folder, 'junit.xml')] : []), ...(junit ? [junit] : [])];
    for (const report of this.reports)
      checkOutputs({ ...requests.outputs, steps: [], junit: report }, []);
    if (this.reports.length > 0) this.spool = makeScratchFolder(scope);
    if (folder === undefined) return;
    for (const run of runs) refuseUsersFile(`${this.pathOf(run)}.log`, '--results');
    refuseUsersFile(join(folder, 'results.csv'), '--results');
    try {
      mkdirSync(folder, { recursive: true });
    } catch (error) {
      throw usageError(`--results: cannot make the folder ${folder}: ${causeOf(error)}`);
    }
    keepEarlierResults(scope.io, folder, runs);
  }

  /** The folder for the run's --get, and with .log its console. */
  pathOf(run: Run): string | undefined {
    return this.folder && join(this.folder, this.names.get(run) ?? '');
  }

  /** Takes all that the run would print by itself. `close` it once the run's scope is closed. */
  openConsole(run: Run): { screen: Screen; close: () => void } {
    const path = this.folder ? `${this.pathOf(run)}.log` : devNull;
    const fd = openSync(path, 'w');
    let room = LONGEST_CONSOLE_BYTES;
    const keep = (bytes: string): void => {
      const notice = `\nnovaboot: all after the first ${formatBytes(LONGEST_CONSOLE_BYTES)} is left out\n`;
      try {
        if (room > 0) writeFileSync(fd, bytes, 'latin1');
        if (room > 0 && bytes.length >= room) writeFileSync(fd, notice);
        room -= bytes.length;
        markAsOurs(path);
      } catch (error) {
        void this.scope.close(new Failure(`cannot write ${path}: ${causeOf(error)}`));
      }
    };
    // The output of commands comes here too, and the run learns of passwords as it goes.
    const concealer = new Concealer();
    const write = (chunk: Buffer, _encoding: unknown, done: () => void): void => {
      keep(
        concealer.replaceSecrets(...distinctPasswords()) + concealer.pass(chunk.toString('latin1')),
      );
      done();
    };
    const close = (): void => {
      keep(concealer.replaceSecrets());
      room = 0;
      closeSync(fd);
    };
    return { screen: Object.assign(new Writable({ write }), { fd }), close };
  }

  /** Call it once the run has its result. */
  add(run: Run, own: readonly TestSuite[]): void {
    if (!this.spool) return;
    const suites = named(run.name, run.result?.status === 0 ? withoutOutput(own) : own);
    writeFileSync(join(this.spool, this.names.get(run) ?? ''), suitesXml(suites, this.startedAt));
    this.totals.set(run, totalsOf(suites));
    if (this.isSaveDue) return;
    this.isSaveDue = true;
    const { scope } = this;
    sleep(this.restMs, undefined, { signal: scope.signal })
      .then(() => this.save())
      .catch((error: unknown) => scope.close(error));
  }

  save(): Promise<void> {
    const write = async (): Promise<void> => {
      const began = performance.now();
      this.isSaveDue = false;
      if (this.folder) await this.replace(join(this.folder, 'results.csv'), csvOf(this.runs));
      for (const path of this.reports) await this.replace(path, (fd) => this.writeReport(fd));
      this.restMs = (performance.now() - began) * REST_PER_SAVE;
    };
    return (this.saving = this.saving.then(write, write));
  }

  private writeReport(descriptor: number): void {
    const done = this.runs.filter((run) => this.totals.has(run));
    const unfinished = unfinishedSuite(this.runs.length - done.length);
    const totals = [...this.totals.values(), totalsOf(unfinished)];
    const [start, end] = junitFrame(totals, this.requests.options.label);
    writeFileSync(descriptor, start);
    for (const run of done)
      writeFileSync(descriptor, readFileSync(join(this.spool ?? '', this.names.get(run) ?? '')));
    writeFileSync(descriptor, suitesXml(unfinished, this.startedAt) + end);
  }

  private async replace(path: string, content: Content): Promise<void> {
    await replaceFile(path, content).catch((error: unknown) => {
      throw new Failure(`cannot write ${path}: ${causeOf(error)}`);
    });
    markAsOurs(path);
  }
}
