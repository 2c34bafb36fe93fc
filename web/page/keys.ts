import type { RefObject } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';

const TYPING = 'dialog *, select, input:not([type=range], [type=radio], [type=checkbox], [readonly])';

/** Single-letter shortcuts. They work while the element that is given the result as its `ref` is shown. */
export function useKeys<Owner extends HTMLElement>(
  actions: Readonly<Record<string, (() => void) | undefined>>,
): RefObject<Owner | null> {
  const owner = useRef<Owner>(null);
  useLayoutEffect(() => {
    function onKey({ key, target, repeat, ctrlKey, metaKey, altKey }: KeyboardEvent): void {
      if (repeat || ctrlKey || metaKey || altKey || (target as Element).matches(TYPING)) return;
      if (key.length === 1 && owner.current?.closest('[hidden]') === null) actions[key.toLowerCase()]?.();
    }
    document.addEventListener('keydown', onKey);
    return () => document.removeEventListener('keydown', onKey);
  });
  return owner;
}
