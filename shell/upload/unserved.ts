// Uploads that the server reads itself, and no bootloader: disks, and images to flash.
import { realpathSync, statSync } from 'node:fs';
import { join, relative } from 'node:path';
import { isReserved, openTftproot } from './disk/tftproot.ts';
import { storedPath, unlessAbsent } from './disk/tree.ts';
import { withAreaLocked } from './store/area.ts';
import { returnToOwners } from './store/shared.ts';
import { noteImages, privateFolder, unservedOf } from './store/users.ts';
import { hide } from './store/view.ts';

/** A link that leads elsewhere could lead to a file that the user may name but not read. */
function plainFileIn(folder: string, name: string): string | undefined {
  const real = unlessAbsent(() => realpathSync(join(folder, name)));
  if (!real) return undefined;
  const inside = relative(realpathSync(folder), real);
  return !inside.startsWith('../') && !isReserved(inside) && statSync(real).isFile()
    ? real
    : undefined;
}

/** The real path of a file that the holder has uploaded, or that TFTP shows them. */
export function findUpload(user: string, name: string): string | undefined {
  if (name.includes('\0')) return undefined;
  const own = unservedOf(user).has(storedPath(name)) && plainFileIn(privateFolder(user), name);
  return own || plainFileIn(openTftproot(), name);
}

/** For a client that names its images only once it has installed them. */
export function stopServing(user: string, names: readonly string[]): Promise<void> {
  const paths = names.map(storedPath);
  const isImage = (item: { user: string; path: string }): boolean =>
    item.user === user && paths.includes(item.path);
  return withAreaLocked(async () => {
    const root = openTftproot();
    await noteImages(user, paths);
    await returnToOwners(root, isImage);
    await hide(root, (item) => !isImage(item));
  });
}
