import { classicProfile } from './classic/profile.js';
import { CLASSIC_TABLES } from './classic/tables.js';
import type { Profile } from './format.js';
import { plusProfile } from './plus/profile.js';
import { PLUS_STATISTICS } from './plus/statistics.js';
import { PLUS_TABLES } from './plus/tables.js';
import type { ProfileParts } from './profile.js';

export const PROFILE_PARTS: Record<Profile, ProfileParts> = {
  classic: classicProfile(CLASSIC_TABLES),
  plus: plusProfile(PLUS_TABLES, PLUS_STATISTICS),
};
