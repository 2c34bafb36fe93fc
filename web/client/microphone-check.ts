import { checkBrowser, constraintsOf, Microphone } from './devices.js';
import type { InputChannel, MicrophoneChoice, Preset } from './options.js';

/** Over 100 ms at the usual rates, so ten readings a second miss no peak. */
const WINDOW_SAMPLES = 8192;
const SILENCE_DB = -100;

export interface MicrophoneCheckOptions {
  /** As for `joinRoom`. */
  readonly microphone?: Exclude<MicrophoneChoice, false> | undefined;
  readonly inputChannel?: InputChannel | undefined;
  readonly preset?: Preset | undefined;
}

/** An open microphone that goes nowhere. */
export interface MicrophoneCheck {
  readonly track: MediaStreamTrack;
  /** The latest peak, in dB relative to full scale; −100 for silence. */
  peakDb(): number;
  close(): void;
}

/** Opens the microphone as `joinRoom` would, to show its level before joining. Rejects with the same errors. */
export async function checkMicrophone(options: MicrophoneCheckOptions = {}): Promise<MicrophoneCheck> {
  const { microphone: choice = true, inputChannel, preset = 'speech' } = options;
  checkBrowser();
  const context = new AudioContext();
  let microphone: Microphone;
  try {
    microphone = await Microphone.open(context, constraintsOf(choice, preset, inputChannel), inputChannel);
  } catch (error) {
    void context.close();
    throw error;
  }
  void context.resume().catch(() => undefined);
  // An analyser mixes its input down, so each channel has its own.
  const sides = microphone.node.connect(new ChannelSplitterNode(context, { numberOfOutputs: 2 }));
  const analysers = [0, 1].map((side) => sides.connect(new AnalyserNode(context, { fftSize: WINDOW_SAMPLES }), side));
  const samples = new Float32Array(WINDOW_SAMPLES);
  return {
    track: microphone.track,
    peakDb() {
      let peak = 0;
      for (const analyser of analysers as AnalyserNode[]) {
        analyser.getFloatTimeDomainData(samples);
        for (const sample of samples) peak = Math.max(peak, Math.abs(sample));
      }
      return Math.max(SILENCE_DB, 20 * Math.log10(peak));
    },
    close() {
      microphone.close();
      if (context.state !== 'closed') void context.close();
    },
  };
}
