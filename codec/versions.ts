// The table of bitstream versions. A format's version and profile select the code that writes and reads its packets.
// A new version is a row here and a number in BITSTREAM_VERSIONS. A released row never changes.
import { classicProfile } from './classic/profile.js';
import { CLASSIC_TABLES } from './classic/tables.js';
import { BITSTREAM_VERSIONS, bitstreamVersionOf, type Format, type Profile } from './format.js';
import { plusProfile } from './plus/profile.js';
import { PLUS_STATISTICS } from './plus/statistics.js';
import { PLUS_TABLES } from './plus/tables.js';
import type { ProfileParts } from './profile.js';

export type Profiles = Readonly<Record<Profile, ProfileParts>>;

export const VERSION_1: Profiles = {
  classic: classicProfile(CLASSIC_TABLES),
  plus: plusProfile(PLUS_TABLES, PLUS_STATISTICS),
};

const versions: Record<number, Profiles> = { 1: VERSION_1 };

/** The parts for a resolved format. */
export const partsOf = (format: Format): ProfileParts => versions[bitstreamVersionOf(format)][format.profile];

/** Adds a version, in this thread only. It is for tests: the package does not export it. */
export function registerVersion(version: number, profiles: Profiles): void {
  if (version in versions) throw new Error(`Bitstream version ${version} exists already.`);
  versions[version] = profiles;
  (BITSTREAM_VERSIONS as number[]).push(version);
}
