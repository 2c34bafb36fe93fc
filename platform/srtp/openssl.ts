// A few functions of the OpenSSL that Node itself runs on and exports for addons, reached through an optional package.
// A call costs a twentieth of one through node:crypto, and allocates nothing. This can go once node:crypto can encrypt
// into the caller's buffer and go on from a saved hash state.
import { createRequire } from 'node:module';

/** An address in memory. */
export type Address = number | bigint;

export interface OpenSsl {
  SHA1_Init(context: Address): void;
  SHA1_Update(context: Address, data: Address, length: number): void;
  EVP_aes_128_ecb(): Address;
  EVP_CIPHER_CTX_new(): Address;
  EVP_CIPHER_CTX_free(context: Address): void;
  EVP_EncryptInit_ex(context: Address, cipher: Address, engine: 0, key: Uint8Array, iv: 0): number;
  /** Positive if it succeeds. */
  EVP_Cipher(context: Address, output: Address, input: Address, length: number): number;
  /** Where a buffer's bytes are, for as long as it is kept. */
  addressOf(buffer: ArrayBuffer): bigint;
}

interface Koffi {
  load(path: null): { func(declaration: string): never };
  address: (buffer: ArrayBuffer) => bigint;
}

/** Undefined without the package or one of the functions, and anywhere but on little-endian 64-bit Linux. */
export function loadOpenSsl(): OpenSsl | undefined {
  if (process.platform !== 'linux' || !['x64', 'arm64'].includes(process.arch)) return undefined;
  try {
    const koffi = createRequire(import.meta.url)('koffi') as Koffi;
    const library = koffi.load(null);
    return {
      SHA1_Init: library.func('void SHA1_Init(uintptr_t)'),
      SHA1_Update: library.func('void SHA1_Update(uintptr_t, uintptr_t, size_t)'),
      EVP_aes_128_ecb: library.func('uintptr_t EVP_aes_128_ecb()'),
      EVP_CIPHER_CTX_new: library.func('uintptr_t EVP_CIPHER_CTX_new()'),
      EVP_CIPHER_CTX_free: library.func('void EVP_CIPHER_CTX_free(uintptr_t)'),
      EVP_EncryptInit_ex: library.func('int EVP_EncryptInit_ex(uintptr_t, uintptr_t, uintptr_t, void *, uintptr_t)'),
      EVP_Cipher: library.func('int EVP_Cipher(uintptr_t, uintptr_t, uintptr_t, unsigned int)'),
      addressOf: koffi.address,
    };
  } catch {
    return undefined;
  }
}
