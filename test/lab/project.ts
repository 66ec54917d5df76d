// A user's folder of scripts and configuration, and the built client run in it.
import { mkdirSync, readFileSync, realpathSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect } from 'vitest';
import { built, run, scratchFolder, type StartOptions } from './program.ts';

export function project(files: Record<string, string | Buffer> = {}) {
  const folder = realpathSync(scratchFolder());
  const path = (name: string) => join(folder, name);
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(path(name)), { recursive: true });
    writeFileSync(path(name), content, { mode: content.includes('#!/') ? 0o755 : 0o644 });
  }
  const novaboot = (args: string[], options: StartOptions = {}) =>
    run([process.execPath, built('novaboot'), ...args], { cwd: folder, ...options });
  return {
    folder,
    path,
    novaboot,
    read: (name: string) => readFileSync(path(name), 'utf8'),

    /** Returns the stdout of a run that must succeed. */
    async output(args: string[], options: StartOptions = {}) {
      const { status, stdout, stderr } = await novaboot(args, options);
      expect(status, stderr).toBe(0);
      return Buffer.from(stdout, 'latin1').toString();
    },

    /** Returns the one line with which a run must be refused as bad usage. */
    async refusal(args: string[], options: StartOptions = {}) {
      const { status, stderr } = await novaboot(args, options);
      const message = stderr.replace(/^novaboot: Read .*\n/gm, '');
      expect(message).toMatch(/^novaboot: .*\n$/);
      expect(status).toBe(2);
      return message;
    },
  };
}
