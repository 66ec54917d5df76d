// The settings by which users share boards, and the reservations.
import type { ShellConfig } from '../account/config.ts';
import { suffixOf } from '../account/shares.ts';
import { namesOnKeys } from '../keys/key-file.ts';
import { readReservationFiles } from '../queue/reservations.ts';
import { type CheckResult, fail, faultsOr, ok, warn } from './finding.ts';

export function checkShares(config: ShellConfig, kind: 'lab' | 'board'): CheckResult[] {
  const { shares, allowed } = config;
  const names = namesOnKeys();
  const suffixes = [
    '',
    ...[...names].flatMap((name) => (name.startsWith('@') ? suffixOf(name.slice(1)) : [])),
  ];
  const limits = { max_boards: shares.maxBoards, max_session: shares.maxSessionSeconds };
  const ofNoGroup = Object.entries(limits).flatMap(([name, values]) =>
    Object.keys(values).flatMap((suffix) => (suffixes.includes(suffix) ? [] : name + suffix)),
  );
  const strangers = allowed.filter((name) => !names.has(name));
  const faults = ofNoGroup.map((name) => warn(`no key is in the group of ${name}; see list-keys`));
  if (kind === 'lab') {
    const order = shares.isFair ? 'by least board time' : 'in order of arrival';
    return faultsOr(faults, ok(`waiters are served ${order}`));
  }
  if (strangers.length > 0) {
    faults.push(warn(`no key belongs to ${strangers.join(' ')}, in allow; see list-keys`));
  }
  if (Object.keys(shares.maxBoards).length > 0) {
    faults.push(warn("max_boards is ignored on a board; set it in its lab's ~/.novaboot-shell"));
  }
  return faults;
}

export function checkReservations(): CheckResult[] {
  const damaged = readReservationFiles().filter(({ reservation }) => !reservation);
  return damaged.map(({ path }) =>
    fail(`${path} is damaged, and ignored; delete it, and reserve again`),
  );
}
