import t from 'tap';
import { RoomError } from '#dist/transport/protocol/errors.js';
import { Session } from '#dist/transport/client/session.js';

t.test(
  'each round of attempts tries the first URL and then the fallbacks, and rounds grow up to 2 s apart',
  async (t) => {
    const session = new Session(() => {});
    session.handle({ type: 'welcome', id: 1, participants: [], fallbacks: ['ws://a/', 'ws://b/'] });
    const steps = Array.from({ length: 21 }, () => session.disconnected(new RoomError('CONNECTION_FAILED', 'lost'), 1));
    t.same(
      steps.slice(0, 4).map(({ redirect }) => redirect),
      [undefined, 'ws://a/', 'ws://b/', undefined],
    );
    t.same(
      steps.filter(({ redirect }) => !redirect).map(({ retryInMs }) => retryInMs),
      [100, 200, 400, 800, 1600, 2000, 2000],
    );
    t.equal(session.disconnected(new RoomError('TOKEN_EXPIRED', 'expired'), 1).retryInMs, undefined);
  },
);
