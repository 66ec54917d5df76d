// Linux says "not found" of a program that is there, if its loader or its interpreter is not.
import { basename } from 'node:path';
import { excerpt } from '../../text/printable.ts';
import { shellQuote } from '../../text/shell-quote.ts';

const NOT_FOUND_STATUS = 127;
/** How kselftest's runner tells that status. */
const TEST_NOT_FOUND = /^not ok .*# exit=127\s*$/m;
const COMPLAINT =
  /([^\s:'"]{1,200})'?: (?:not found|No such file or directory|cannot execute: required file)/;

/**
 * Given a name and its last part, prints `needs PATH` for what that program lacks. A test runner may
 * have been in another folder, so a system without any loader, which is small, is searched.
 */
const INQUIRY = String.raw`
f=$1
[ -f "$f" ] || f=$(command -v "$1") || ls /lib*/ld-* >&2 ||
  f=$(find . -xdev -type f -name "$2" | head -n 1)
l=$(head -n 1 "$f" | head -c 200 | sed -n 's/^#! *\([^ ]*\).*/\1/p')
[ "$l" ] || l=$(head -c 4096 "$f" | tr '\0' '\n' | grep -aom 1 '/[-+./0-9A-Z_a-z]*/ld[-.][-.0-9_a-z]*')
[ -z "$l" ] || [ -e "$l" ] || echo "needs $l."`;

/**
 * Resolves to the cause of a command's failure, if it is of this kind. `output` is the end of what
 * the command printed, and `ask` resolves to the stdout of some sh code on the board.
 */
export async function missingLoader(
  status: number,
  output: string,
  ask: (code: string) => Promise<string>,
): Promise<string | undefined> {
  const [, name] = COMPLAINT.exec(output) ?? [];
  if (!name || (status !== NOT_FOUND_STATUS && !TEST_NOT_FOUND.test(output))) return undefined;
  const answer = await ask(`(set -- ${shellQuote([name, basename(name)])}${INQUIRY}) 2>/dev/null`);
  const [, needed, carriageReturn] = /^needs (\S+?)(\r?)\.\r?$/m.exec(answer) ?? [];
  if (!needed) return undefined;
  if (carriageReturn)
    return `${excerpt(name)} has the line ends of Windows; convert it with dos2unix`;
  const cure = /\/ld[-.]/.test(needed) ? 'link it with -static, or give' : 'give';
  return `${excerpt(name)} needs ${excerpt(needed)}, which the system lacks; ${cure} a root that has it, such as --root=/ in QEMU`;
}
