// The cache of stages: all streams of one format share them. state.ts tells what a stream keeps for itself.
import { cached } from '../common/cached.js';
import type { Format } from './format.js';
import type { ProfileParts } from './profile.js';

/** Wraps a builder of stages so that it runs once for each profile and format. */
export function sharedStages<Stages>(
  build: (parts: ProfileParts, format: Format) => Stages,
): (parts: ProfileParts, format: Format) => Stages {
  const builders = new WeakMap<ProfileParts, (json: string) => Stages>();
  return (parts, format) => {
    const builder = builders.get(parts) ?? cached((json: string) => build(parts, JSON.parse(json) as Format));
    builders.set(parts, builder);
    return builder(JSON.stringify(format));
  };
}
