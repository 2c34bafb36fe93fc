/** Runs of white space, control characters, and the marks that turn text round. */
const CONTROLS = /[\s\p{Cc}\p{Bidi_Control}]+/gu;
const isPlainSpace = (text: string): boolean => /^\p{Zs}+$/u.test(text);

/** Text that is safe on a terminal, whatever names, chat or file contents it quotes. */
export const oneLine = (text: string): string =>
  text.replace(CONTROLS, (run) => (isPlainSpace(run) ? run : ' ')).trim();

/** Prints one line on standard error. */
export function report(message: string): void {
  process.stderr.write(`celt-stream: ${oneLine(message)}\n`);
}
