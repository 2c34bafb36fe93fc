import { useEffect, useMemo, useRef, useState } from 'preact/hooks';
import type { Clip } from './clip.js';
import type { CodecSettings } from './round-trip.js';
import type { Job, JobNews, Outcome } from './worker.js';

/** Lets a slider come to rest. */
const SETTLE_MS = 80;

interface Conversion {
  /** The latest for this clip. It stays while another setting is worked out. */
  readonly outcome: Outcome | undefined;
  /** From 0 to 1 while the outcome is not that of the present settings. */
  readonly progress: number | undefined;
}

export function useOutcome(clip: Clip, settings: CodecSettings, onError: (error: Error) => void): Conversion {
  const worker = useMemo(() => new Worker('lab-worker.js', { name: 'celt-stream lab' }), []);
  const sent = useRef<{ id: number; clip?: Clip }>({ id: 0 });
  const [done, setDone] = useState<{ clip: Clip; settings: CodecSettings; outcome: Outcome | undefined }>();
  const [progress, setProgress] = useState(0);

  useEffect(() => {
    const id = ++sent.current.id;
    setProgress(0);
    worker.onerror = () => onError(new Error('the codec could not be loaded; reload the page'));
    worker.onmessage = ({ data: news }: MessageEvent<JobNews>) => {
      if (news.id !== id) return;
      if ('progress' in news) {
        setProgress(news.progress);
        return;
      }
      if ('failure' in news) onError(new Error(news.failure));
      setDone({ clip, settings, outcome: 'outcome' in news ? news.outcome : undefined });
    };
    const timer = setTimeout(() => {
      const job: Job = { id, settings, planes: sent.current.clip === clip ? undefined : clip.planes };
      sent.current.clip = clip;
      worker.postMessage(job);
    }, SETTLE_MS);
    return () => clearTimeout(timer);
  }, [clip, settings]);

  if (done?.clip !== clip) return { outcome: undefined, progress };
  return { outcome: done.outcome, progress: done.settings === settings ? undefined : progress };
}
