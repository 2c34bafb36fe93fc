/** Monotonic time in milliseconds, and one alarm. Whatever takes its clock as an argument can run in simulated time. */
export interface Clock {
  now(): number;
  /**
   * Runs `task` once, no sooner than `time`, in place of any earlier request. `Infinity` cancels. Unless `urgentInput`
   * is set, the thread may leave its input unread until then.
   */
  schedule(time: number, task: () => void, urgentInput: boolean): void;
}
