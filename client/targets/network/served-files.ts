// What TFTP may give out: a private folder with a link to each file that the boot names.
import * as fs from 'node:fs';
import { dirname, join, posix, relative } from 'node:path';
import { prefixOf } from '../../build/bootloaders/prefix.ts';
import { modulesFor } from '../../build/bootloaders/syslinux-files.ts';
import { readText } from '../../build/kernel/read-bytes.ts';
import { isClosed } from '../../build/outputs.ts';
import type { NetworkRequest } from '../../options/requests/network.ts';
import { plainFileAt } from '../../runtime/own-files.ts';
import { namedFiles } from '../../script/files.ts';
import type { BootPlan } from '../../script/plan.ts';
import { fromBytes } from '../../../text/bytes.ts';

export const GRUB_FOLDER = 'boot/grub';
/** What grub-mknetdir puts beside the menu. */
const GRUB_PART = /^(\w+-(pc|efi)|fonts|locale|themes)$/;
/** GRUB's `(tftp)`, PXELINUX's `::`, U-Boot's `ADDRESS:` or barebox's mount may stand before a name. */
const BEFORE_NAME = /^(\(.*\)|.*:|\/mnt\/tftp(?=\/))/;
const MENU_NAME = /\.(cfg|conf|lst)$/;

export class ServedFiles {
  private readonly names = new Set<string>();

  /** `root` is the user's folder, and `folder` the empty one that is served in its place. */
  constructor(
    readonly root: string,
    readonly folder: string,
  ) {}

  /** Turns a name as a board asks for it into one below the root. `$BUILDDIR` gives absolute ones. */
  private nameOf(asked: string): string {
    const inside = asked.startsWith(`${this.root}/`) ? relative(this.root, asked) : asked;
    return posix.join('/', inside).slice(1);
  }

  /** Returns whether the file is new. What is in the served folder already stays. */
  private add(asked: string): boolean {
    const name = this.nameOf(asked);
    const source = join(this.root, name);
    if (this.names.has(name) || !plainFileAt(source)) return false;
    this.names.add(name);
    for (const path of [join(this.folder, name), join(this.folder, source)]) {
      if (fs.existsSync(path)) continue;
      fs.mkdirSync(dirname(path), { recursive: true });
      // As root, dnsmasq sends only what all may read. The folder keeps such a copy private.
      if (process.getuid?.() === 0 && isClosed(fs.statSync(source))) {
        fs.copyFileSync(source, path);
        fs.chmodSync(path, 0o644);
      } else fs.symlinkSync(source, path);
    }
    return true;
  }

  private addFolder(name: string): void {
    for (const entry of fs.readdirSync(join(this.root, name), { withFileTypes: true })) {
      if (entry.isDirectory()) this.addFolder(join(name, entry.name));
      else this.add(join(name, entry.name));
    }
  }

  /** Any word of a bootloader's commands may be a file's name. A hidden file needs a copy line. */
  private addMentioned(commands: string): void {
    for (const word of new Set(commands.split(/[\s,;'"]+/))) {
      const name = this.nameOf(word.replace(BEFORE_NAME, ''));
      if (/(^|\/)\./.test(name)) continue;
      if (MENU_NAME.test(name)) this.addMenu(name);
      else this.add(name);
    }
  }

  private addMenu(name: string): void {
    if (!this.add(name)) return;
    const text = fromBytes(readText(join(this.root, name)));
    // A title is often the name of the script, which the board does not need.
    this.addMentioned(
      text.replace(/^\s*(#|(title|menuentry|label|menu label|default)\s).*/gim, ''),
    );
  }

  /** A GRUB that the user keeps in the folder. */
  private addGrub(folder: string): void {
    const path = join(this.root, folder);
    if (!fs.existsSync(`${path}/`)) return;
    for (const entry of fs.readdirSync(path, { withFileTypes: true })) {
      if (entry.isDirectory() && GRUB_PART.test(entry.name))
        this.addFolder(join(folder, entry.name));
    }
  }

  addBoot(plans: readonly BootPlan[], request: NetworkRequest): void {
    const { files, prefix, isForServer } = request.bootloaders;
    const menus = Object.values(files).filter((name) => name !== undefined);
    if (menus.length === 0 && !request.hasOwnBootloader) menus.push(`${GRUB_FOLDER}/grub.cfg`);
    this.addGrub(files.grub2 ? dirname(files.grub2) : GRUB_FOLDER);
    for (const plan of plans) {
      const own = prefixOf(plan, prefix).replace(BEFORE_NAME, '');
      // With --concat, each script has a folder of its own below the root.
      const folders = ['', own, ...(request.servesParent ? [plan.name] : [])];
      for (const { file } of namedFiles(plan)) {
        for (const name of [own + file, ...folders.map((folder) => join(folder, file))])
          this.add(name);
      }
      const commands = [
        ...plan.uboot.map(({ command }) => command),
        plan.variables.UBOOT_CMD ?? '',
      ];
      // A server must not choose which of the user's files go out.
      if (!isForServer) commands.push(...request.bootCommands);
      this.addMentioned(commands.join('\n').replaceAll('$NB_PREFIX', own));
    }
    for (const menu of menus) {
      if (isForServer) this.add(menu);
      else this.addMenu(menu);
    }
    if (!files.pxelinux) return;
    for (const part of ['pxelinux.0', ...modulesFor(readText(join(this.root, files.pxelinux)))]) {
      this.add(part);
    }
  }
}
