// usage: shapes three-domains.kd
// How the cost grows with the size of a program, and what one step away from a benchmark costs.
// Each ratio is a cost over that of the smaller or plainer problem. Reading a file is not timed.
#include <fstream>

#include "context.hpp"
#include "programs.hpp"

namespace {

using namespace bench;

/// One problem with the default options.
class Loaded {
public:
  Loaded(const std::string &text, const char *domainName) {
    const auto domain = call.get<kildall_domain>(kildall_domain_new_numeric, domainName);
    kildall_graph graph;
    call(kildall_problem_load, "shape", text.data(), text.size(), domain, &graph, &problem);
  }

  /// Finds the solution and the verdict on each assertion.
  void solve() {
    call(kildall_solution_free, solution);
    call(kildall_problem_solve, problem, &solution);
    call.get<size_t>(kildall_solution_assertions, solution, nullptr, 0, sizeof(kildall_assertion));
  }

  void check() const { call(kildall_solution_check, solution); }

  double info(kildall_info which) const {
    return double(call.get<uint64_t>(kildall_solution_info, solution, which));
  }

private:
  Session call;
  kildall_problem problem = 0;
  kildall_solution solution = 0;
};

/// The ratio is the worst of those of solving, checking and memory.
void reportTenfold(const std::string &name, shapes::Shape shape, unsigned size,
                  const char *domain = "interval") {
  if (!wanted("growth/" + name))
    return;
  Loaded sizes[] = {{shapes::program(shape, size), domain},
                    {shapes::program(shape, 10 * size), domain}};
  std::vector<double> solving[2], checking[2];
  for (int round = rounds(5); round > 0; --round)
    for (int index : {0, 1}) {
      solving[index].push_back(seconds([&] { sizes[index].solve(); }));
      checking[index].push_back(seconds([&] { sizes[index].check(); }));
    }
  const double solve = median(solving[1]) / median(solving[0]);
  const double check = median(checking[1]) / median(checking[0]);
  const double memory = sizes[1].info(KILDALL_INFO_BYTES) / sizes[0].info(KILDALL_INFO_BYTES);
  Row row("growth/" + name);
  row.set("ratio", std::max({solve, check, memory})).set("solve", solve).set("check", check);
  row.set("memory", memory).set("larger size", 10 * size);
  row.set("its solve ms", median(solving[1]) * 1e3).set("its check ms", median(checking[1]) * 1e3);
  row.set("its MB", sizes[1].info(KILDALL_INFO_BYTES) / 1e6);
  row.set("its steps", sizes[1].info(KILDALL_INFO_STEPS)).print();
}

struct Case {
  std::string text;
  const char *domain;
};

void reportCliff(const std::string &name, const Case &plain, const Case &neighbour, double most) {
  if (!wanted("cliff/" + name))
    return;
  Loaded base(plain.text, plain.domain), other(neighbour.text, neighbour.domain);
  const Times times = race(15, [&] { other.solve(); }, [&] { base.solve(); });
  other.check();
  Row row("cliff/" + name);
  row.set("ratio", times.ratio()).set("at most", most);
  row.set("plain ms", times.ours * 1e3).set("neighbour ms", times.peer * 1e3).print();
}

} // namespace

int main(int argc, char **argv) {
  using namespace shapes;
  if (argc != 2)
    fail("usage: shapes three-domains.kd");
  reportTenfold("ssa", ssa, 2000);
  reportTenfold("ssa_loop", ssaLoop, 2000);
  reportTenfold("lexer", lexer, 3000);
  reportTenfold("lexer_back", lexerBack, 3000);
  reportTenfold("lexer_ssa", lexerSsa, 1000);
  reportTenfold("ssa_calls", ssaCalls, 1000);
  reportTenfold("flat_globals", flatGlobals, 1000);
  reportTenfold("recglobals", recGlobals, 100, "constant");
  reportTenfold("switch_tmp", switchTmp, 1000);
  reportTenfold("switch_init", switchInit, 1000);
  reportTenfold("switch_join", switchJoin, 1000);
  reportTenfold("elseif", elseif, 2000);

  const Case plain{program(ssa, 5000), "interval"};
  reportCliff("ssa_int", plain, {program(ssaInt, 5000), "interval"}, 1.5);
  reportCliff("ssa_boundary", plain, {program(ssaBoundary, 5000), "interval"}, 1.5);
  reportCliff("ssa_proc", plain, {program(ssaProc, 5000), "interval"}, 2);
  reportCliff("product", plain, {plain.text, "interval+known-bits+congruence"}, 3);
  std::ostringstream file;
  file << std::ifstream(argv[1]).rdbuf();
  reportCliff("three-domains", {file.str(), "polyhedra"},
              {file.str(), "interval+octagon+polyhedra"}, 10);
}
