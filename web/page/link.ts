// The page's address: ?room=band&preset=music#token=… The token goes after the #, which reaches no server's log.

export const linkParameter = (name: string): string | undefined =>
  new URLSearchParams(location.hash.slice(1)).get(name) ?? new URLSearchParams(location.search).get(name) ?? undefined;

/** An empty value removes the parameter. */
export function rememberInAddress(parameters: Record<string, string>): void {
  const url = new URL(location.href);
  for (const [name, value] of Object.entries(parameters)) {
    if (value) url.searchParams.set(name, value);
    else url.searchParams.delete(name);
  }
  history.replaceState(null, '', url);
}

export interface Claims {
  readonly room: string | undefined;
  readonly name: string | undefined;
  readonly rights: readonly unknown[] | undefined;
}

/** What a token says of itself, to fill in the form. Only the server can check it. */
export function claimsOf(token: string): Claims {
  const text = (value: unknown): string | undefined => (typeof value === 'string' ? value : undefined);
  try {
    const binary = atob(token.split('.')[1].replaceAll('-', '+').replaceAll('_', '/'));
    const json = new TextDecoder().decode(Uint8Array.from(binary, (character) => character.charCodeAt(0)));
    const { room, name, rights } = JSON.parse(json) as Record<string, unknown>;
    return {
      room: room === '*' ? undefined : text(room),
      name: text(name),
      rights: Array.isArray(rights) ? rights : undefined,
    };
  } catch {
    return { room: undefined, name: undefined, rights: undefined };
  }
}

/** A token is passed on only if it is a plain guest's: for one room, in nobody's name, with no further rights. */
export function isShareable(token: string): boolean {
  const { room, name, rights } = claimsOf(token);
  return room !== undefined && name === undefined && !!rights?.every((right) => right === 'listen' || right === 'talk');
}

export function invitationTo(room: string, preset: string, token: string): string {
  const url = new URL(location.pathname, location.href);
  url.search = new URLSearchParams({ room, preset }).toString();
  if (isShareable(token)) url.hash = `token=${token}`;
  return url.href;
}

export const isLocalAddress = (): boolean => /^(localhost|127\.[\d.]+|\[::1\])$/.test(location.hostname);

/** Without a token, everybody may. */
export const mayTalk = (token: string): boolean =>
  claimsOf(token).rights?.some((right) => right === 'talk' || right === 'admin') ?? true;
