export * from '../codec/index.js';
export { CeltStreamError } from '../common/errors.js';
export { createToken, type Right, type TokenOptions } from '../routes/auth/tokens.js';
export { routes, type RoutesOptions } from '../routes/index.js';
export { drain } from '../routes/rooms/setup.js';
export * from '../streams/index.js';
export { createMixStream, type MixInput, type MixOptions, type MixStream } from '../streams/mix.js';
export { RoomError, type RoomErrorCode } from '../transport/protocol/errors.js';
export type { Tempo } from '../dsp/metronome.js';
export type { RoomControls } from '../transport/client/controls.js';
export type { BufferPreset } from '../transport/playout/buffer-policy.js';
export type {
  ChatMessage,
  Level,
  ParticipantInfo,
  ParticipantStats,
  RoomMode,
  RoomState,
  TelephoneEvent,
  Welcome,
} from '../transport/protocol/messages.js';
export type { FaderSetting } from '../dsp/mixer.js';
export type { Delay } from '../transport/client/delay.js';
export type { DeviceInfo } from '../platform/sound/device.js';
export { type DeviceList, listDevices } from '../platform/sound/index.js';
export type { DeviceState } from './client/device/messages.js';
export type { JoinOptions } from './client/options.js';
export { joinRoom, type RoomClient, type RoomEvents } from './client/room-client.js';
export { createServer, type ServerOptions } from './server.js';
