import { chmodSync } from 'node:fs';

/** A folder for PATH, with an ffmpeg that writes a little and then fails. */
export function failingFfmpeg(t, files = {}) {
  const folder = t.testdir({ ...files, ffmpeg: '#!/bin/sh\necho part\necho "No space left on device" >&2\nexit 1\n' });
  chmodSync(`${folder}/ffmpeg`, 0o755);
  return folder;
}
