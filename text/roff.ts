// Manual pages.

export type Item = readonly [term: string, meaning: string];

export function roffText(text: string): string {
  const spelled = text.replaceAll('\\', '\\e').replaceAll('-', '\\-').replaceAll("'", '\\(aq');
  return spelled.replaceAll('~', '\\(ti').replace(/^\./, '\\&.');
}

export function roffList(items: readonly Item[]): string[] {
  return items.flatMap(([term, meaning]) => [
    '.TP',
    `\\fB${roffText(term)}\\fR`,
    roffText(meaning),
  ]);
}

/** Each section is its title and its lines of roff. */
export function roffPage(
  name: string,
  chapter: number,
  sections: Record<string, string[]>,
): string {
  const body = Object.entries(sections).flatMap(([title, lines]) => [`.SH "${title}"`, ...lines]);
  return `${[`.TH ${roffText(name.toUpperCase())} ${chapter} "" novaboot`, ...body].join('\n')}\n`;
}
