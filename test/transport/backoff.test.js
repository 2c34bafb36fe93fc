import t from 'tap';
import { Backoff, isTransient } from '#dist/transport/client/backoff.js';
import { RoomError } from '#dist/transport/protocol/errors.js';

t.test(
  'each round of attempts tries the first URL and then the fallbacks, and rounds grow up to 2 s apart',
  async (t) => {
    const backoff = Object.assign(new Backoff(), { fallbacks: ['ws://a/', 'ws://b/'] });
    const attempts = Array.from({ length: 21 }, () => backoff.next(1));
    t.same(
      attempts.slice(0, 4).map(({ node }) => node),
      [undefined, 'ws://a/', 'ws://b/', undefined],
    );
    t.same(
      attempts.filter(({ node }) => !node).map(({ waitMs }) => waitMs),
      [100, 200, 400, 800, 1600, 2000, 2000],
    );
  },
);

t.test('only what waiting may cure is tried again', async (t) => {
  const codes = ['CONNECTION_FAILED', 'PEER_TIMEOUT', 'OVERLOADED', 'TOKEN_EXPIRED', 'REMOVED', 'BANNED', 'REPLACED'];
  t.same(
    codes.filter((code) => isTransient(new RoomError(code, ''))),
    codes.slice(0, 3),
  );
});
