// Puts the files that we add to a plan where its target will find them.
import { readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Scope } from '../../runtime/scope.ts';
import { makeScratchFolder } from '../../runtime/scratch.ts';
import type { BootPlan, Module } from '../../script/plan.ts';
import { writeGenerated } from '../generate/write.ts';
import { holdsPrivateInput } from '../outputs.ts';

/** QEMU and a snapshot need nothing in the build folder, which for a bare kernel may be /boot. */
export class NewFiles {
  private folder?: string;

  constructor(
    private readonly scope: Scope,
    private readonly plan: BootPlan,
    private readonly isForQemu: boolean,
  ) {}

  get scratch(): string {
    return (this.folder ??= makeScratchFolder(this.scope));
  }

  /** `source` is the content, or the path of a file that will not change. */
  async add(name: string, source: string | Buffer, where: string): Promise<Module> {
    const { plan } = this;
    const module = { file: name, args: '', where };
    const folder = plan.snapshotDir ?? (this.isForQemu ? this.scratch : undefined);
    if (folder === undefined) {
      await writeGenerated(
        plan,
        { ...module, isPrivate: holdsPrivateInput(join(plan.buildDir, name), [plan]) },
        typeof source === 'string' ? readFileSync(source) : source,
      );
      this.scope.io.say(`Created ${name}`);
      return module;
    }
    const path = join(folder, name);
    rmSync(path, { force: true });
    if (typeof source === 'string') symlinkSync(source, path);
    else writeFileSync(path, source);
    return plan.snapshotDir ? module : { ...module, file: path };
  }
}
