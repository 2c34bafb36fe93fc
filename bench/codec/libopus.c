// Raw floats from standard input, through native libopus in its low-delay mode at a constant rate, to standard
// output. Standard error gets the seconds of CPU that encoding and decoding took.
// Arguments: channels, frame size, bytes a packet, complexity, share of packets lost.
#include <opus/opus.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

int main(int argc, char **argv) {
  if (argc != 6) return 2;
  int channels = atoi(argv[1]), frame = atoi(argv[2]), bytes = atoi(argv[3]), error;
  double loss = atof(argv[5]);
  size_t size = sizeof(float) * frame * channels, frames = 0;
  char *audio = NULL;
  for (size_t room = 0;; frames++) {
    if (frames == room && !(audio = realloc(audio, size * (room = 2 * room + 1024)))) return 1;
    if (fread(audio + size * frames, size, 1, stdin) != 1) break;
  }
  unsigned char *packets = calloc(frames + 1, bytes);
  OpusEncoder *encoder = opus_encoder_create(48000, channels, OPUS_APPLICATION_RESTRICTED_LOWDELAY, &error);
  OpusDecoder *decoder = opus_decoder_create(48000, channels, &error);
  if (!packets || !encoder || !decoder) return 1;
  opus_encoder_ctl(encoder, OPUS_SET_VBR(0));
  opus_encoder_ctl(encoder, OPUS_SET_BITRATE(bytes * 8 * 48000 / frame));
  opus_encoder_ctl(encoder, OPUS_SET_COMPLEXITY(atoi(argv[4])));

  clock_t start = clock();
  for (size_t i = 0; i < frames; i++) {
    if (opus_encode_float(encoder, (float *)(audio + size * i), frame, packets + bytes * i, bytes) != bytes) return 1;
  }
  clock_t middle = clock();
  uint32_t random = 1;
  for (size_t i = 0; i < frames; i++) {
    random = random * 1664525 + 1013904223;
    unsigned char *packet = random / 4294967296.0 < loss ? NULL : packets + bytes * i;
    if (opus_decode_float(decoder, packet, bytes, (float *)(audio + size * i), frame, 0) != frame) return 1;
  }
  fprintf(stderr, "%f %f", (double)(middle - start) / CLOCKS_PER_SEC, (double)(clock() - middle) / CLOCKS_PER_SEC);
  return fwrite(audio, size, frames, stdout) != frames;
}
