/** Keeps the screen on, and returns the way to end that. A browser that cannot, or will not, is left to sleep. */
export function keepScreenAwake(): () => void {
  if (!('wakeLock' in navigator)) return () => undefined;
  let lock: Promise<WakeLockSentinel | undefined> | undefined;
  const release = (): void => void lock?.then((sentinel) => sentinel?.release());

  // A browser takes the lock away whenever the page is hidden.
  function acquire(): void {
    if (document.hidden) return;
    release();
    lock = navigator.wakeLock.request('screen').catch(() => undefined);
  }

  acquire();
  document.addEventListener('visibilitychange', acquire);
  return () => {
    document.removeEventListener('visibilitychange', acquire);
    release();
  };
}
