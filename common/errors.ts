const BRAND = Symbol.for('celt-stream.error');

/** An error with a stable `code` for programs, and a message that names the cause for people. */
export interface CeltStreamError<Code extends string = string> extends Error {
  readonly code: Code;
}

type CodedErrorClass = new <Code extends string = string>(code: Code, message: string) => CeltStreamError<Code>;

/** Derives the base class from one of JavaScript's own error classes. */
function withCode(Builtin: ErrorConstructor): CodedErrorClass {
  return class Coded<Code extends string> extends Builtin {
    readonly code: Code;

    constructor(code: Code, message: string) {
      super(message);
      this.code = code;
    }

    get [BRAND](): true {
      return true;
    }

    static override [Symbol.hasInstance](value: unknown): boolean {
      if (this === CeltStreamError) return typeof value === 'object' && value !== null && BRAND in value;
      return Function.prototype[Symbol.hasInstance].call(this, value);
    }
  };
}

/** The base class of all the package's errors. */
export const CeltStreamError: CodedErrorClass = withCode(Error);

/** The same base for errors that are a `RangeError` as well. They too are instances of `CeltStreamError`. */
export const CeltStreamRangeError: CodedErrorClass = withCode(RangeError);
