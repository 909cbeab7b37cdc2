// usage: lists OUTPUT SSA.bc MEMORY.bc
// Extracts liveness from every function of the first module, and reaching stores from the second.
#include "Describe.h"
#include "lists.hpp"
#include "modules.hpp"

int main(int argc, char **argv) {
  if (argc != 4)
    bench::fail("usage: lists OUTPUT SSA.bc MEMORY.bc");
  std::ofstream output(argv[1], std::ios::binary);
  auto extract = [&](const char *path, auto describe) {
    const bench::LoadedModule loaded(path);
    for (const llvm::Function *function : loaded.functions)
      bench::writeProblem(output, describe(*function).problem);
  };
  extract(argv[2], kildall_llvm::describeLiveness);
  extract(argv[3], kildall_llvm::describeReachingStores);
  return output.flush() ? 0 : 1;
}
