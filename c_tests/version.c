// The library reports the version that Cargo.toml declares.
#include "check.h"

int main(void) {
  char manifest[512] = {0}, expected[64];
  FILE *file = fopen("Cargo.toml", "r");
  CHECK(file && fread(manifest, 1, sizeof manifest - 1, file) > 0);
  fclose(file);
  snprintf(expected, sizeof expected, "\nversion = \"%s\"", kildall_version());
  CHECK_CONTAINS(manifest, expected);
  return 0;
}
