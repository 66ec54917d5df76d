// A session's `flash` request: the admin's commands write uploaded images to the board.
import * as fs from 'node:fs';
import { basename, join } from 'node:path';
import { causeOf, Failure } from '../../text/failure.ts';
import { excerpt } from '../../text/printable.ts';
import { awaitAbandonedActions } from '../account/action-notes.ts';
import type { ActionOutput } from '../account/action.ts';
import type { ShellConfig } from '../account/config.ts';
import { recordHistory } from '../account/history.ts';
import { makePrivateFolder } from '../account/home.ts';
import { runFlashCommand } from '../console/flash-command.ts';
import { awaitOtherReset } from '../console/handover.ts';
import {
  imageFolder,
  readFlashed,
  recordFlashed,
  type Writers,
  writersOf,
} from '../power/flashed.ts';
import { asLabStep } from '../power/lab-fault.ts';
import { type FlashImage, flashVariable } from '../protocol.ts';
import type { Turn } from '../queue/turn.ts';
import { findUpload } from '../upload/unserved.ts';

/** Tools tell a format by the name's ending, such as `.wic.gz`. The rest could be read as code. */
const ENDING = /(\.[A-Za-z\d]{1,8}){0,2}$/;

interface VettedImage {
  readonly name: string;
  readonly variable: string;
  readonly uploaded: string;
  /** Where the command finds it. */
  readonly file: string;
}

/** A client may send anything. */
function vet(config: ShellConfig, user: string, image: FlashImage, index: number): VettedImage {
  const file = String(image.file);
  const name = String(image.name);
  const variable = flashVariable(name);
  if (!config.flashCommands.has(name))
    throw new Failure(`${excerpt(variable)} is not set in ${config.path}; ask the board's admin`);
  const uploaded = findUpload(user, file);
  if (!uploaded) throw new Failure(`cannot flash ${excerpt(file)}: no such file was uploaded`);
  const ownName = `image${index + 1}${ENDING.exec(basename(file))?.[0] ?? ''}`;
  return { name, variable, uploaded, file: join(imageFolder(), ownName) };
}

function removeImages(): void {
  fs.rmSync(imageFolder(), { recursive: true, force: true });
}

/** Once it has begun, it writes all the images, whether or not the caller stays. */
export async function flashBoard(
  config: ShellConfig,
  turn: Turn,
  asked: readonly FlashImage[],
  output: ActionOutput,
): Promise<void> {
  const { caller } = turn;
  const images = asked.map((image, index) => vet(config, caller.name, image, index));
  await Promise.all([awaitAbandonedActions(), awaitOtherReset(config, turn)]);
  turn.presence.signal.throwIfAborted();
  // A flash that succeeds may not cover what an earlier one has left half written.
  const before = readFlashed();
  const isWhole = !before || (before.isWhole && before.user === caller.name);
  const writtenBy = (user: string | null): Writers => ({
    ...writersOf(before, [...config.flashCommands.keys()]),
    ...Object.fromEntries(images.map(({ name }) => [name, user])),
  });
  await asLabStep(caller, config, async () => {
    try {
      removeImages();
      makePrivateFolder(imageFolder());
      for (const { uploaded, file } of images)
        await fs.promises.link(uploaded, file).catch(() => fs.promises.copyFile(uploaded, file));
      await recordFlashed({ user: caller.name, isWhole: false, writers: writtenBy(null) });
    } catch (error) {
      throw new Failure(`cannot prepare the flash: ${causeOf(error)}`);
    }
    recordHistory(caller, { action: 'flash', detail: images.map((one) => one.variable).join(' ') });
    for (const image of images) await runFlashCommand(config, turn, image, output);
  }).finally(removeImages);
  // Without this record, the same user's next turn merely begins with a restore.
  await recordFlashed({ user: caller.name, isWhole, writers: writtenBy(caller.name) }).catch(
    () => {},
  );
}
