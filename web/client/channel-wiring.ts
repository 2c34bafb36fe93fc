// A data channel as the network worker uses it, whether it is there or has had to stay in the page.

/** Above this, a packet would only add to the delay of a congested connection, and is dropped. */
export const MAX_BUFFERED_BYTES = 16 * 1024;

/** A bundle of packets, or news of the channel. `dropped` comes from the page, of a packet that it could not send. */
export type ChannelNews = ArrayBuffer | 'open' | 'closed' | 'dropped';

/** False if the packet was dropped. */
export type SendPacket = (packet: Uint8Array<ArrayBuffer>) => boolean;

export function wireChannel(channel: RTCDataChannel, take: (news: ChannelNews) => void): SendPacket {
  channel.binaryType = 'arraybuffer';
  channel.onopen = () => take('open');
  channel.onclose = () => take('closed');
  channel.onmessage = ({ data }: MessageEvent<unknown>) => data instanceof ArrayBuffer && take(data);
  return (packet) => {
    if (channel.readyState !== 'open' || channel.bufferedAmount > MAX_BUFFERED_BYTES) return false;
    try {
      channel.send(packet);
      return true;
    } catch {
      // It has closed, and the event is on its way.
      return false;
    }
  };
}

/** For a channel that the page holds at the other end of `port`. */
export function wirePort(port: MessagePort, take: (news: ChannelNews) => void): SendPacket {
  port.onmessage = ({ data }: MessageEvent<ChannelNews>) => take(data);
  return (packet) => {
    port.postMessage(packet.slice().buffer);
    return true;
  };
}
