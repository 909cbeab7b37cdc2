// Which pointers may be null in each block? The lattice is a plain class and the transfers are lambdas.
#include <iostream>
#include <set>
#include <string>

#include "kildall.hpp"

struct MaybeNull {
  std::set<std::string> names;
  void join(const MaybeNull &other) { names.insert(other.names.begin(), other.names.end()); }
  bool operator==(const MaybeNull &other) const { return names == other.names; }
};

int main() {
  const char *blocks[] = {"p = find(); q = find(); if (p)", "use(*p); q = p", "return q"};
  kildall::Context context;
  kildall::Graph graph(context, 3);
  uint32_t taken = graph.add_edge(0, 1);
  graph.add_edges({0, 1}, {2, 2});
  graph.set_entries({0});

  kildall::Problem problem(graph, kildall::lattice<MaybeNull>(context), KILDALL_DIRECTION_FORWARD);
  problem.add_transfer(KILDALL_SITE_NODE, 0, 3, [](uint32_t block, MaybeNull &state) {
    if (block == 0) state.names = {"p", "q"};
    if (block == 1 && !state.names.count("p")) state.names.erase("q");
  });
  problem.add_transfer(KILDALL_SITE_EDGE, taken, 1, [](uint32_t, MaybeNull &state) { state.names.erase("p"); });

  auto solution = problem.solve();
  for (uint32_t block = 0; block < 3; block++) {
    std::cout << blocks[block] << "  // may be null before:";
    for (const std::string &name : solution.before(block)->names) std::cout << ' ' << name;
    std::cout << '\n';
  }
}
