type Listener<Args> = Args extends unknown[] ? (...args: Args) => void : never;

/** Events with plain arguments, as the Node client has them. A listener that throws disturbs no other. */
export class Emitter<Events> {
  private readonly listeners = new Map<keyof Events, Set<unknown>>();

  on<Name extends keyof Events>(name: Name, listener: Listener<Events[Name]>): this {
    this.listeners.set(name, (this.listeners.get(name) ?? new Set()).add(listener));
    return this;
  }

  off<Name extends keyof Events>(name: Name, listener: Listener<Events[Name]>): this {
    this.listeners.get(name)?.delete(listener);
    return this;
  }

  protected emit<Name extends keyof Events>(name: Name, ...args: Events[Name] & unknown[]): void {
    for (const listener of [...(this.listeners.get(name) ?? [])]) {
      try {
        (listener as (...values: unknown[]) => void)(...args);
      } catch (error) {
        reportError(error);
      }
    }
  }
}
