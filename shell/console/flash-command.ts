// Runs flash_cmd or restore_cmd, and shows its progress as lines that suit a log.
import { StringDecoder } from 'node:string_decoder';
import { causeOf, Failure } from '../../text/failure.ts';
import { excerpt } from '../../text/printable.ts';
import { type ActionOutput, runUnbroken } from '../account/action.ts';
import type { ShellConfig } from '../account/config.ts';
import { outliveLogin } from '../power/logout.ts';
import type { Turn } from '../queue/turn.ts';

/** A progress bar redraws its line many times a second. */
const BAR_EVERY_MS = 2000;
const ACTIVITY_MS = 250;
const LONGEST_LINE = 500;

export class Progress {
  lastLine = '';
  private readonly decoder = new StringDecoder();
  private unfinished = '';

  constructor(private readonly show: (line: string) => void) {}

  take(chunk: Buffer): void {
    const lines = (this.unfinished + this.decoder.write(chunk)).split('\n');
    this.unfinished = (lines.pop() ?? '').slice(-2 * LONGEST_LINE);
    for (const line of lines) this.showNews(line);
  }

  showUnfinished(): void {
    this.showNews(this.unfinished);
  }

  private showNews(drawn: string): void {
    const latest = drawn.split('\r').findLast((state) => state.trim() !== '') ?? '';
    const line = latest.trimEnd().slice(-LONGEST_LINE);
    if (line !== '' && line !== this.lastLine) this.show((this.lastLine = line));
  }
}

/** It fails with the command's last words. `file` becomes $NB_FILE. */
export async function runFlashCommand(
  config: ShellConfig,
  turn: Turn,
  { variable, file }: { readonly variable: string; readonly file?: string },
  output: ActionOutput,
): Promise<void> {
  const progress = new Progress((line) => output(Buffer.from(`${line}\n`)));
  const timers = [
    setInterval(() => progress.showUnfinished(), BAR_EVERY_MS),
    setInterval(() => turn.noteActivity(), ACTIVITY_MS),
  ];
  const { signal } = turn.presence;
  // The shell of a user who was kicked is killed before it can say why.
  const tellOfEnd = (): void => turn.notify(`${causeOf(signal.reason)}; ${variable} goes on`);
  signal.addEventListener('abort', tellOfEnd);
  try {
    await outliveLogin();
    const env = { ...config.env, NB_FILE: file };
    await runUnbroken({ ...config, env }, variable, (chunk) => progress.take(chunk)).finally(() =>
      progress.showUnfinished(),
    );
  } catch (error) {
    const words = excerpt(progress.lastLine.trim(), 200);
    throw new Failure(`${causeOf(error)}${words && `: ${words}`}`);
  } finally {
    timers.forEach(clearInterval);
    signal.removeEventListener('abort', tellOfEnd);
  }
}
