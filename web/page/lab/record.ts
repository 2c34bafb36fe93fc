import { Resampler } from '../../../dsp/resampler.js';
import { checkBrowser, constraintsOf, Microphone } from '../../client/devices.js';
import { RECORDER_PROCESSOR } from '../../worklet/messages.js';
import { initialSettings } from '../room/settings.js';
import { type Clip, LAB_RATE } from './clip.js';

export const MAX_RECORDING_SECONDS = 10;

function atLabRate(samples: Float32Array, count: number, sampleRate: number): Float32Array<ArrayBuffer> {
  const resampler = new Resampler(1, sampleRate, LAB_RATE);
  const result = new Float32Array(Math.floor(count / resampler.step));
  resampler.append(samples, count);
  resampler.append(new Float32Array(resampler.reach + 1), resampler.reach + 1);
  resampler.read(result, result.length, 0);
  return result;
}

/** Records from the room's microphone, unprocessed, until `stop` or the limit. Undefined if stopped before any sound. */
export async function record(stop: AbortSignal, onSecond: (seconds: number) => void): Promise<Clip | undefined> {
  checkBrowser();
  const context = new AudioContext();
  const { sampleRate } = context;
  const samples = new Float32Array(MAX_RECORDING_SECONDS * sampleRate);
  let count = 0;
  let microphone: Microphone | undefined;
  try {
    await context.audioWorklet.addModule('recorder-worklet.js');
    const { microphone: deviceId, inputChannel } = initialSettings();
    const channel = inputChannel === 'stereo' ? 'mono' : inputChannel;
    microphone = await Microphone.open(context, constraintsOf({ deviceId }, 'music', channel), channel);
    const { node, track } = microphone;
    const recorder = new AudioWorkletNode(context, RECORDER_PROCESSOR);
    node.connect(recorder).connect(context.destination);
    await new Promise((resolve) => {
      stop.onabort = track.onended = resolve;
      if (stop.aborted) resolve(undefined);
      recorder.port.onmessage = ({ data }: MessageEvent<Float32Array>) => {
        if (count + data.length > samples.length) {
          resolve(undefined);
          return;
        }
        samples.set(data, count);
        count += data.length;
        if (count % sampleRate < data.length) onSecond(Math.floor(count / sampleRate));
      };
    });
  } finally {
    microphone?.close();
    void context.close();
  }
  return count > 0 ? { name: 'Recording', planes: [atLabRate(samples, count, sampleRate)] } : undefined;
}
