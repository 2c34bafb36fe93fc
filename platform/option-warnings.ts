import { unknownOptionWarnings } from '../common/options.js';

interface WarningOptions {
  /** Names that other libraries use, each with ours. */
  readonly aliases?: Record<string, string>;
  /** Takes the warnings in place of the process. */
  readonly log?: { warn(message: string): void } | undefined;
}

/** Emits a process warning for each option in `given` that is not `known`. `subject` says whose options they are. */
export function emitOptionWarnings(
  subject: string,
  given: object,
  known: readonly string[],
  { aliases, log }: WarningOptions = {},
): void {
  for (const message of unknownOptionWarnings(given, known, aliases)) {
    if (log) log.warn(`${subject}: ${message}`);
    else process.emitWarning(`${subject}: ${message}`, { code: 'CELT_UNKNOWN_OPTION' });
  }
}
