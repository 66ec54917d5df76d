// The places in the code that a kernel's report names, in the forms of x86, ARM, arm64 and RISC-V.
// Each is a symbol and an offset, which KASLR does not change.

export interface Frame {
  /** Which of the report's lines names it. */
  readonly line: number;
  readonly symbol: string;
  /** That of an instruction: for a return address, one inside the call before it. */
  readonly offset: number;
  readonly size: number;
  readonly module?: string;
  /** The module's, from a kernel with CONFIG_STACKTRACE_BUILD_ID. */
  readonly buildId?: string;
  /** `fault`: the report says that it happened here. `caller`: a line of a backtrace. */
  readonly role: 'fault' | 'caller' | 'other';
}

const SYMBOL = /([\w.$]+)\+0x([\da-f]+)\/0x([\da-f]+)(?: \[([\w-]+)(?: ([\da-f]+))?\])?/g;
const STAMP = /^(<\d+>)?(\[ *\d+\.\d+\] ?)?(\[[^\]]*[TC]\d[^\]]*\])?\s*/;
/** These take the text before the symbol. */
const COUNTER = /^([RE]IP: (\w{4}:)?(\[<\w+>\] +)*|e?pc : |PC is at )$/;
const FAULTING_ACCESS = /^BUG: KFENCE: (out-of-bounds|use-after-free|invalid) (read|write) in $/;
const TITLE = /^(BUG: K[AMC]SAN|BUG: KFENCE|WARNING): /;
const BACKTRACE = /^(\[<\w+>\] )?$| from (\[<\w+>\] \()?$/;
/** x86 marks what it has found on the stack and cannot vouch for. */
const GUESS = /\? $/;
/** The frame that follows one of these was interrupted, and has called nothing. */
const EXCEPTION =
  /^(el1h?_(64_)?(sync|irq|fiq|error)|__(irq|dabt|pabt|und)_svc|ret_from_exception|handle_exception)$/;
const LONGEST_LINE = 1024;

export function framesIn(lines: readonly string[]): Frame[] {
  const found = lines.flatMap((whole, line) => {
    const text = whole.slice(0, LONGEST_LINE).replace(STAMP, '');
    // ARM names the called function first.
    const match = [...text.matchAll(SYMBOL)].at(-1);
    const before = text.slice(0, match?.index);
    return match && !GUESS.test(before) ? { line, match, before, text } : [];
  });
  const counters = new Set(
    found.filter(({ before }) => COUNTER.test(before)).map(({ match }) => match[0]),
  );
  return found.flatMap(({ line, match, before, text }, index) => {
    const [printed, symbol = '', offset = '', size = '', module, buildId] = match;
    const isFault = COUNTER.test(before) || FAULTING_ACCESS.test(before);
    // x86 prints the interrupted place as RIP, and what follows it is a caller again.
    const isInterrupted = EXCEPTION.test(found[index - 1]?.match[1] ?? '') || text.endsWith('(P)');
    const isExact = isFault || isInterrupted || counters.has(printed);
    const at = parseInt(offset, 16) - (isExact ? 0 : 1);
    // A return address at a function's start belongs to the function before it.
    if (at < 0 || at >= parseInt(size, 16)) return [];
    const role =
      isFault || TITLE.test(before) ? 'fault' : BACKTRACE.test(before) ? 'caller' : 'other';
    return { line, symbol, offset: at, size: parseInt(size, 16), module, buildId, role };
  });
}
