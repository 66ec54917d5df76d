// The lab for benchmarks: OpenSSH with its default key exchange, and a board for each contender.
import { cpSync } from 'node:fs';
import { afterAll, beforeAll } from 'vitest';
import { type Board, Lab } from '../lab/lab.ts';

const PERL = process.env.NOVABOOT_PERL;

export const CLIENTS = { novaboot: 'novaboot', ...(PERL && { Perl: '/srv/perl/novaboot' }) };

const SHELLS = {
  novaboot: '/usr/local/bin/novaboot-shell',
  ...(PERL && { Perl: '/srv/perl/server/novaboot-shell' }),
  floor: '/bin/sh',
};

export function useBenchLab({ hasOurSshdSettings = false } = {}) {
  const lab = new Lab();
  beforeAll(async () => {
    await lab.open({ hasQuickLogins: false, hasOurSshdSettings });
    if (PERL)
      cpSync(PERL, lab.box.path('/srv/perl'), {
        recursive: true,
        filter: (path) => !path.endsWith('.git'),
      });
  });
  afterAll(() => lab.box.destroy());
  return lab;
}

export async function addBoards(lab: Lab, config: string) {
  const boards: Record<string, Board> = {};
  for (const [name, shell] of Object.entries(SHELLS))
    boards[name] = await lab.addBoard(config, { shell });
  return boards;
}
