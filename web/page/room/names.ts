export const nameOf = ({ name }: { readonly name: string }): string => name.trim() || 'Guest';

/** A name for use within a sentence, whose direction of writing does not spill over into the words around it. */
export const isolatedNameOf = (person: { readonly name: string }): string => `\u2068${nameOf(person)}\u2069`;
