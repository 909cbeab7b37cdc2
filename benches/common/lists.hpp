// Files of extracted gen/kill problems, so that the bit-set benchmarks start in milliseconds.
#pragma once

#include "GenKill.h"
#include "harness.hpp"

#include <array>
#include <fstream>

namespace bench {

using kildall_llvm::FactLists;
using kildall_llvm::GenKill;

/// The order of a problem's arrays in a file. Each is stored as its length and its 32-bit items.
template <class Problem> auto arraysOf(Problem &p) {
  return std::array{&p.from,         &p.to,         &p.gen.offsets,     &p.gen.facts,
                    &p.kill.offsets, &p.kill.facts, &p.edgeGen.offsets, &p.edgeGen.facts};
}

inline void writeProblem(std::ostream &file, const GenKill &problem) {
  auto write = [&](const uint32_t *items, size_t count) {
    file.write(reinterpret_cast<const char *>(items), std::streamsize(count * sizeof *items));
  };
  const uint32_t header[] = {problem.backward, problem.nodeCount, problem.factCount};
  write(header, 3);
  for (const auto *array : arraysOf(problem)) {
    const auto length = uint32_t(array->size());
    write(&length, 1);
    write(array->data(), length);
  }
}

/// The problems of one direction: liveness is backward, reaching stores forward.
inline std::vector<GenKill> readProblems(const std::string &path, bool backward) {
  std::ifstream file(path, std::ios::binary);
  auto read = [&](uint32_t *items, size_t count) {
    return bool(file.read(reinterpret_cast<char *>(items), std::streamsize(count * sizeof *items)));
  };
  std::vector<GenKill> problems;
  for (uint32_t header[3]; read(header, 3);) {
    GenKill problem;
    problem.backward = header[0];
    problem.nodeCount = header[1];
    problem.factCount = header[2];
    for (auto *array : arraysOf(problem)) {
      uint32_t length = 0;
      read(&length, 1);
      array->resize(length);
      if (!read(array->data(), length))
        fail(path + " is cut short");
    }
    if (problem.backward == backward)
      problems.push_back(std::move(problem));
  }
  if (problems.empty())
    fail("no problems in " + path);
  return problems;
}

} // namespace bench
