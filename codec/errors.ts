export type CodecErrorCode = 'UNSUPPORTED_FORMAT' | 'UNSUPPORTED_BITRATE' | 'BAD_BUFFER';

/** A wrong option or argument. The message names it and lists what is allowed. */
export class CodecError extends RangeError {
  override readonly name = 'CodecError';
  readonly code: CodecErrorCode;

  constructor(code: CodecErrorCode, message: string) {
    super(message);
    this.code = code;
  }
}
