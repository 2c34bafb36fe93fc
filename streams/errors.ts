export type AudioErrorCode =
  /** An option is wrong, whatever the input. */
  | 'BAD_OPTION'
  /** The input is not audio of a kind that we read. */
  | 'UNRECOGNIZED_INPUT'
  /** The input is of a known kind, but broken. */
  | 'DAMAGED_INPUT'
  /** The input needs ffmpeg, which is not installed. */
  | 'FFMPEG_MISSING'
  /** The audio is longer than `maxSeconds`. */
  | 'TOO_LONG';

/** A conversion that cannot go on. The message names the cause. */
export class AudioError extends Error {
  override readonly name = 'AudioError';
  readonly code: AudioErrorCode;

  constructor(code: AudioErrorCode, message: string) {
    super(message);
    this.code = code;
  }
}
