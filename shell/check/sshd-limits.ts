// sshd's limits, where the server's own settings undercut those of units/sshd.conf.
import type { SshdSettings } from '../keys/sshd-settings.ts';
import { type CheckResult, SET_UP, warn } from './finding.ts';

const LONGEST_INTERVAL_SECONDS = 2;
const SHORTEST_PATIENCE_SECONDS = 240;
const FEWEST_SESSIONS = 100;

const CURE = `remove any Match block that overrides ours, and ${SET_UP}`;

/** OpenSSH has penalties from 9.8 on, and prints either `no` or each kind with its seconds. */
function penalisesWrongKeys(values: SshdSettings): boolean {
  const [penalties = 'no'] = values('persourcepenalties');
  const [exempt = 'none'] = values('persourcepenaltyexemptlist');
  return exempt === 'none' && Number(/\bauthfail:([\d.]+)/.exec(penalties)?.[1]) > 0;
}

export function limitFaults(values: SshdSettings): (CheckResult | false)[] {
  const numberOf = (keyword: string): number => Number(values(keyword)[0]);
  const [interval, sessions] = [numberOf('clientaliveinterval'), numberOf('maxsessions')];
  // With a count of 0, sshd never gives up.
  const patience = interval * numberOf('clientalivecountmax') || Infinity;
  return [
    (interval === 0 || interval > LONGEST_INTERVAL_SECONDS) &&
      warn(`a vanished client may keep the board, as ClientAliveInterval is ${interval}; ${CURE}`),
    patience < SHORTEST_PATIENCE_SECONDS &&
      warn(`ClientAliveCountMax ends a turn after a drop of ${patience} s; ${CURE}`),
    sessions < FEWEST_SESSIONS &&
      warn(`MaxSessions ${sessions} limits the connections through --forward; ${CURE}`),
    values('exposeauthinfo').includes('no') &&
      warn(`without ExposeAuthInfo, the shell cannot tell which key has logged in; ${CURE}`),
    penalisesWrongKeys(values) &&
      warn(
        'a few wrong keys lock out everyone behind one address (PerSourcePenalties); ' +
          "list your users' networks in sshd's PerSourcePenaltyExemptList",
      ),
  ];
}
