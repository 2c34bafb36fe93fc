import { classicProfile } from './classic/profile.js';
import { CLASSIC_TABLES } from './classic/tables.js';
import type { Profile } from './format.js';
import type { ProfileParts } from './profile.js';

export const PROFILE_PARTS: Record<Profile, ProfileParts> = {
  classic: classicProfile(CLASSIC_TABLES),
  plus: classicProfile(CLASSIC_TABLES),
};
