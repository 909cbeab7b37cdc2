// Runs a fuzzer without libFuzzer. Usage: PROGRAM FIRST_SEED COUNT [FILE]...
#include <fstream>
#include <iterator>

#include "target.h"

static void run(const std::string &input) {
  LLVMFuzzerTestOneInput(reinterpret_cast<const uint8_t *>(input.data()), input.size());
}

int main(int count, char **arguments) {
  if (count < 3) return fprintf(stderr, "usage: %s FIRST_SEED COUNT [FILE]...\n", arguments[0]), 2;
  const uint64_t first = strtoull(arguments[1], nullptr, 10), seeds = strtoull(arguments[2], nullptr, 10);
  for (uint64_t seed = first; seed < first + seeds; seed++) {
    fprintf(stderr, "seed %llu\r", static_cast<unsigned long long>(seed));
    run(seeded_input(seed));
  }
  for (int index = 3; index < count; index++) {
    std::ifstream file(arguments[index], std::ios::binary);
    if (!file) return perror(arguments[index]), 2;
    fprintf(stderr, "%s\n", arguments[index]);
    run({std::istreambuf_iterator<char>(file), {}});
  }
}
