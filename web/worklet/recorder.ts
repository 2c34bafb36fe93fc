// Hands the first channel of its input to the page, uncompressed, which MediaRecorder cannot do in every browser.
import { RECORDER_PROCESSOR } from './messages.js';

class RecorderProcessor extends AudioWorkletProcessor {
  process([planes]: Float32Array[][]): boolean {
    if (planes.length > 0) this.port.postMessage(planes[0]);
    return true;
  }
}

registerProcessor(RECORDER_PROCESSOR, RecorderProcessor);
