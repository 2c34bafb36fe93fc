// Node and browsers both have these, but TypeScript declares them only with one or the other.
interface URLSearchParams {
  get(name: string): string | null;
  has(name: string): boolean;
  set(name: string, value: string): void;
  delete(name: string): void;
}

declare class URL {
  hash: string;
  protocol: string;
  search: string;
  readonly searchParams: URLSearchParams;
  constructor(url: string | URL);
  static canParse(url: string): boolean;
}
