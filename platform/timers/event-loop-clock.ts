import type { Clock } from '../../common/clock.js';
import { Alarm } from './alarm.js';

/** A wait this long is not for a block of audio, and `setTimeout` is precise enough. */
const COARSE_FROM_MS = 20;

/** A clock for a thread that has other work: its event loop runs on meanwhile. It keeps the process alive while set. */
export class EventLoopClock implements Clock {
  private alarm: Alarm | undefined;
  private timeout: NodeJS.Timeout | undefined;
  private time = Infinity;
  private task: (() => void) | undefined;
  private turnPending = false;

  now(): number {
    return performance.now();
  }

  schedule(time: number, task: () => void): void {
    const remainingMs = time - performance.now();
    this.time = time;
    this.task = task;
    clearTimeout(this.timeout);
    this.timeout = undefined;
    if (remainingMs <= 0) return this.runNextTurn();
    if (remainingMs < COARSE_FROM_MS) return (this.alarm ??= new Alarm(this.runNextTurn)).set(time);
    this.alarm?.close();
    this.alarm = undefined;
    if (time < Infinity) this.timeout = setTimeout(this.runNextTurn, remainingMs + 2);
  }

  // The same turn of the event loop may still bring packets that came before the alarm.
  private readonly runNextTurn = (): void => {
    if (!this.turnPending) setImmediate(this.run);
    this.turnPending = true;
  };

  private readonly run = (): void => {
    const { time, task } = this;
    this.turnPending = false;
    if (!task) return;
    if (performance.now() < time) return this.schedule(time, task);
    this.time = Infinity;
    task();
  };
}
