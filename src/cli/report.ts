/** Text that is safe on a terminal, whatever file names or file contents it quotes. */
const oneLine = (text: string): string => text.trim().replace(/\s*\p{Cc}+\s*/gu, ' ');

/** Prints one line on standard error. */
export function report(message: string): void {
  process.stderr.write(`celt-stream: ${oneLine(message)}\n`);
}
