/* usage: zlib FILE
   Compresses variations of the file at each level and in each strategy, and expands them again. */
#include "zlib.h"
#include <stdio.h>
#include <string.h>

enum { SIZE = 1 << 20, ROOM = 2 * SIZE };
static unsigned char plain[SIZE], packed[ROOM], unpacked[SIZE];

static int round_trip(int level, int strategy) {
  z_stream stream = {0};
  if (deflateInit2(&stream, level, Z_DEFLATED, 15, 8, strategy) != Z_OK)
    return 1;
  stream.next_in = plain;
  stream.avail_in = SIZE;
  stream.next_out = packed;
  stream.avail_out = ROOM;
  if (deflate(&stream, Z_FINISH) != Z_STREAM_END || deflateEnd(&stream) != Z_OK)
    return 1;
  uLongf length = SIZE;
  if (uncompress(unpacked, &length, packed, stream.total_out) != Z_OK)
    return 1;
  printf("%d %d: %lu bytes, %08lx %08lx\n", level, strategy, stream.total_out,
         crc32(0, packed, (uInt)stream.total_out), adler32(1, unpacked, SIZE));
  return length != SIZE || memcmp(plain, unpacked, SIZE) != 0;
}

int main(int argc, char **argv) {
  FILE *file = argc == 2 ? fopen(argv[1], "rb") : NULL;
  const size_t length = file ? fread(plain, 1, SIZE, file) : 0;
  if (length == 0)
    return 2;
  fclose(file);
  /* Each copy differs from the one before in a few bytes, so that matches have all lengths. */
  unsigned random = 1;
  for (size_t at = length; at < SIZE; at++) {
    random = random * 1103515245u + 12345u;
    plain[at] = random >> 27 == 0 ? (unsigned char)(random >> 16) : plain[at - length];
  }
  for (int level = 0; level <= 9; level++)
    if (round_trip(level, Z_DEFAULT_STRATEGY))
      return 1;
  return round_trip(6, Z_FILTERED) || round_trip(6, Z_HUFFMAN_ONLY) || round_trip(6, Z_RLE) ||
         round_trip(6, Z_FIXED);
}
