import { type Static, Type } from 'typebox';
import { PROFILES } from '../../codec/index.js';
import { FILE_FORMATS } from '../../streams/options.js';
import { ROOM_MODES, ROOM_NAME } from '../../transport/protocol/messages.js';
import { PACKET_CODECS, ROOM_CODECS } from '../../transport/codecs/index.js';
import { ErrorBody } from '../errors.js';

const { Optional } = Type;
const integer = (description: string): Type.TOptional<Type.TInteger> => Optional(Type.Integer({ description }));
const flag = (description: string): Type.TOptional<Type.TBoolean> => Optional(Type.Boolean({ description }));

export const RoomParams = Type.Object({
  room: Type.String({ ...ROOM_NAME, description: "The room's name." }),
});
export const ParticipantParams = Type.Object({ ...RoomParams.properties, id: Type.Integer() });

const formatFields = {
  sampleRate: integer('48000 by default.'),
  channels: integer('1 (the default) or 2.'),
  frameSize: integer('Samples a channel in each packet.'),
  bitrate: Optional(Type.String({ description: 'Of celt or opus from the server, such as 64k or 64000.' })),
  profile: Optional(Type.Enum(PROFILES)),
  name: Optional(Type.String({ maxLength: 100, description: 'What the others see.' })),
};

const joinFields = {
  ...formatFields,
  bitstreamVersion: integer("The client's version of celt. A server with another refuses the join."),
  mode: Optional(Type.Enum(ROOM_MODES, { description: "By default the room's own, and mix for a new room." })),
  redundancy: integer('Earlier frames that the server repeats in each packet, 0 to 3.'),
  talk: flag('false only listens.'),
  listen: flag('false only talks.'),
  srtp: flag('For UDP. By default true if the server has a secret.'),
};

export const SocketQuery = Type.Object({
  codec: Optional(Type.Enum(ROOM_CODECS)),
  transport: Optional(Type.Enum(['websocket', 'udp'], { description: 'With udp, the socket carries only control.' })),
  ...joinFields,
});

export const RtpBody = Type.Object({
  codec: Optional(Type.Enum(PACKET_CODECS, { description: 'celt by default.' })),
  sendTo: Optional(
    Type.Object(
      {
        host: Type.String({ description: 'An IP address, or localhost.' }),
        port: Type.Integer({ minimum: 1, maximum: 65535 }),
      },
      { description: "Where the room's audio goes. By default to where your packets come from." },
    ),
  ),
  ...joinFields,
});

export const ListenQuery = Type.Object({
  to: Optional(Type.Enum(FILE_FORMATS, { description: 'wav by default.' })),
  ...formatFields,
});
export const KeyQuery = Type.Object({ key: Optional(Type.String({ description: 'From the answer to the join.' })) });
export const ChangeBody = Type.Object({ muted: flag('Mutes or unmutes.') });

export type JoinFields = Omit<Static<typeof SocketQuery>, 'transport'>;

const open = { additionalProperties: true };

export const RtpAnswer = Type.Object(
  {
    id: Type.Integer(),
    host: Type.String({ description: 'Where to send RTP.' }),
    port: Type.Integer(),
    ssrc: Type.Integer({ description: 'Your packets must carry it.' }),
    payloadType: Type.Integer(),
    sdp: Type.String({ description: 'Describes the stream that the room sends you.' }),
    srtp: Optional(Type.Object({ suite: Type.String(), sendKey: Type.String(), receiveKey: Type.String() })),
    url: Type.String({ description: 'DELETE it to leave; PATCH it to mute, or to renew the lease.' }),
  },
  { ...open, description: 'Joined. The other fields are those of the welcome message.' },
);

export const RoomAnswer = Type.Object(
  {
    room: Type.String(),
    mode: Type.Enum(ROOM_MODES),
    participants: Type.Array(Type.Object({ id: Type.Integer(), name: Type.String() }, open)),
  },
  { description: 'Who is here, with their formats and figures.' },
);

export const refusals = { '4xx': ErrorBody, '5xx': ErrorBody };
