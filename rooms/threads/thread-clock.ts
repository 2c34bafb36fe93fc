import type { Clock } from '../../common/clock.js';
import { loadLibc } from '../../platform/libc.js';
import { RealtimeGuard, ROOM_PRIORITY, setThreadPriority, sharpenTimers } from '../../platform/scheduling.js';
import type { Mailbox } from '../../platform/threads/mailbox.js';
import { setAlarmPriority } from '../../platform/timers/alarm.js';
import { EventLoopClock } from '../../platform/timers/event-loop-clock.js';
import { PollingClock } from '../../platform/timers/polling-clock.js';
import type { DatagramPort } from '../paths/udp-endpoint.js';
import type { FromThread, ToThread } from './messages.js';

const EFD_NONBLOCK_CLOEXEC = 0x80800;

export interface ThreadClockOptions {
  readonly realtime: boolean;
  readonly mailbox: Mailbox<FromThread, ToThread>;
  readonly udp: () => DatagramPort | undefined;
  /** Whether a call is under way, whose promises need the event loop. */
  readonly hasCalls: () => boolean;
}

/** The best clock that this system has for a room thread. */
export function createThreadClock({ realtime, mailbox, udp, hasCalls }: ThreadClockOptions): Clock {
  const libc = loadLibc();
  const bell = libc?.eventfd(0, EFD_NONBLOCK_CLOEXEC) ?? -1;
  if (bell >= 0) mailbox.post('bell', bell);
  const guard = realtime ? new RealtimeGuard((on) => setThreadPriority(on ? ROOM_PRIORITY : 0)) : undefined;
  if (guard) mailbox.post('log', {}, `real-time scheduling is ${guard.granted ? 'granted' : 'not granted'} for rooms`);
  if (!libc || bell < 0) {
    if (guard) setAlarmPriority(ROOM_PRIORITY);
    guard?.followEventLoop();
    return new EventLoopClock();
  }
  const count = new Int32Array(new ArrayBuffer(8));
  sharpenTimers(libc);
  return new PollingClock(
    libc,
    {
      descriptors(into) {
        const port = udp();
        into[0] = bell;
        into[1] = port?.descriptor ?? -1;
        return !port || into[1] >= 0;
      },
      arm: () => mailbox.armDescriptor(bell),
      read(socketReady, bellRung) {
        if (socketReady) udp()?.readWaiting(0);
        if (bellRung) libc.read(bell, count, count.byteLength);
        mailbox.setPolled(true);
        mailbox.read();
        return hasCalls();
      },
      flush() {
        udp()?.flush();
        mailbox.flush();
      },
      release: () => mailbox.setPolled(false),
    },
    guard,
  );
}
