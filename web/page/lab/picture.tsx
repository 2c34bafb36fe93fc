import type { VNode } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import { LAB_RATE } from './clip.js';

const TICKS_KHZ = [4, 8, 12, 16, 20];
const LOSS_MARK = { width: 2, height: 10 };

interface PictureProps {
  readonly title: string;
  readonly image: ImageData | undefined;
  readonly losses?: readonly number[] | undefined;
  readonly heard: boolean;
  /** With the share of the width that was clicked. */
  readonly onPoint: (share: number) => void;
}

/** A spectrogram. Its playhead follows the `--played` of an ancestor. */
export function Picture({ title, image, losses = [], heard, onPoint }: PictureProps): VNode {
  const canvas = useRef<HTMLCanvasElement>(null);
  useLayoutEffect(() => {
    const pen = canvas.current?.getContext('2d');
    if (!pen) return;
    const { width, height } = image ?? pen.canvas;
    Object.assign(pen.canvas, { width, height });
    if (image) pen.putImageData(image, 0, 0);
    // Along the top, where the codec leaves the picture empty.
    pen.fillStyle = '#ff5468';
    for (const share of losses) pen.fillRect(Math.floor(share * width), 0, LOSS_MARK.width, LOSS_MARK.height);
  }, [image]);
  return (
    <figure class={`picture ${heard ? 'heard' : ''}`}>
      <canvas
        ref={canvas}
        role="img"
        aria-label={`Spectrogram: ${title}`}
        onClick={({ offsetX, currentTarget }) => onPoint(offsetX / currentTarget.clientWidth)}
      />
      {TICKS_KHZ.map((khz) => (
        <span key={khz} class="tick" aria-hidden="true" style={{ bottom: `${(200000 * khz) / LAB_RATE}%` }}>
          {khz === TICKS_KHZ.at(-1) ? `${khz} kHz` : khz}
        </span>
      ))}
      <i class="playhead" />
      <figcaption>{title}</figcaption>
    </figure>
  );
}
