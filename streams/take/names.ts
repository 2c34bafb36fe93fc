// File names for text that users chose.

const MAX_NAME_CHARACTERS = 40;

/** A text's letters and digits, with hyphens between its words. It is safe in a path, a header and a project file. */
export function slugOf(text: string): string {
  const words = text.normalize('NFC').match(/[\p{L}\p{N}][\p{L}\p{N}\p{M}]*/gu) ?? [];
  return Array.from(words.join('-')).slice(0, MAX_NAME_CHARACTERS).join('').replace(/-$/, '');
}

/** Such as `01-Ada.celt`. The number keeps equal names apart, and names such as `CON` harmless. */
export const numberedName = (number: number, name: string, extension: string): string =>
  `${String(number).padStart(2, '0')}-${slugOf(name) || 'talker'}.${extension}`;
