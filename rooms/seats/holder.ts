import { hash } from 'node:crypto';

/** Whom a token was given to. */
export interface Holder {
  /** A digest, since it travels in other participants' tickets. */
  readonly id: string;
  /** The token names one person with `sub`. Any other token may be a link that many share. */
  readonly personal: boolean;
}

const digest = (text: string): string => hash('sha256', text, 'base64url').slice(0, 16);

export const subjectHolder = (subject: string): Holder => ({ id: digest(`sub ${subject}`), personal: true });

/** By the token's claims, since a signature can be spelt in several ways. */
export const tokenHolder = (token: string): Holder => ({ id: digest(`token ${token.split('.')[1]}`), personal: false });
