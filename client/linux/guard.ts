/** What stays in force on the booted system: failure patterns, the restart watch, time limits. */
export interface Guard {
  /**
   * Hands over console text for the patterns to search. Once the system is in use they search
   * nothing else, so that neither our own dialogue nor an encoded file can match them.
   */
  see(bytes: string): void;

  /**
   * Settles as `work` does, unless a pattern has matched, the board has restarted or a time limit
   * has passed: then it rejects with that Failure. `awaited` names the wait, as in "a shell".
   */
  during<T>(awaited: string, work: Promise<T>): Promise<T>;
}
