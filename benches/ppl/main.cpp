// Intervals, octagons and polyhedra against PPL, on the files in ../programs. Both sides have the
// same widening delay and descending passes, and no thresholds. A round solves a file and frees the
// solution; reading is not timed.
#include <sys/mman.h>

#include "analysis.hpp"
#include "session.hpp"

namespace {

using peer::Range;

/// One file, described through the C API.
class Ours {
public:
  Ours(const peer::Program &program, const char *domainName) : program(program) {
    const auto graph = call.get<kildall_graph>(kildall_graph_new, uint32_t(program.nodes.size()));
    const auto domain = call.get<kildall_domain>(kildall_domain_new_numeric, domainName);
    problem = call.get<kildall_problem>(kildall_problem_new, graph, domain, KILDALL_FORWARD);
    call(kildall_graph_set_entries, graph, &program.entry, 1);
    for (const std::string &name : program.variables)
      call.get<uint32_t>(kildall_problem_add_variable, problem, KILDALL_INT, name.c_str());
    for (const peer::Edge &edge : program.edges) {
      const auto number = call.get<uint32_t>(kildall_graph_add_edge, graph, edge.from, edge.to);
      if (edge.guard)
        call(kildall_problem_add_assume, problem, KILDALL_EDGE, number, expression(edge.source));
    }
    for (uint32_t node = 0; node < program.nodes.size(); ++node)
      for (const peer::Assignment &assignment : program.nodes[node].assignments) {
        const uint32_t target = uint32_t(assignment.target.id()),
                       value = expression(assignment.source);
        call(kildall_problem_add_assign, problem, KILDALL_NODE, node, &target, &value, 1);
      }
    call(kildall_problem_set_option, problem, KILDALL_OPTION_WIDENING_DELAY, peer::wideningDelay);
    call(kildall_problem_set_option, problem, KILDALL_OPTION_NARROWING_PASSES,
         peer::descendingPasses);
    call(kildall_problem_set_option, problem, KILDALL_OPTION_AUTOMATIC_THRESHOLDS, 0);
  }

  void solve() { call(kildall_problem_solve, problem, &solution); }
  void discard() { call(kildall_solution_free, solution); }
  void check() const { call(kildall_solution_check, solution); }
  double info(kildall_info which) const {
    return double(call.get<uint64_t>(kildall_solution_info, solution, which));
  }

  void writeRanges(Range *ranges) const {
    for (uint32_t node = 0; node < program.nodes.size(); ++node)
      for (uint32_t offset : {uint32_t(KILDALL_BEFORE), uint32_t(KILDALL_AFTER)})
        for (uint32_t variable = 0; variable < program.variables.size(); ++variable) {
          kildall_facts facts;
          call(kildall_solution_facts, solution, KILDALL_NODE, node, offset, variable, &facts,
               sizeof facts);
          *ranges++ = rangeOf(facts);
        }
  }

private:
  const peer::Program &program;
  Session call;
  kildall_problem problem = 0;
  kildall_solution solution = 0;

  kildall_expr operand(const std::string &word) const {
    if (std::isalpha(word[0]))
      return kildall_expr(program.variable(word).id());
    return call.get<kildall_expr>(kildall_expr_constant, problem, KILDALL_INT, std::stol(word));
  }

  kildall_expr expression(const peer::Words &words) const {
    static const std::map<std::string, kildall_op> operators{
        {"+", KILDALL_ADD}, {"-", KILDALL_SUB}, {"<", KILDALL_LT},
        {"<=", KILDALL_LE}, {">", KILDALL_GT},  {">=", KILDALL_GE}};
    if (words.size() == 1)
      return operand(words[0]);
    return call.get<kildall_expr>(kildall_expr_op, problem, operators.at(words[1]),
                                  operand(words[0]), operand(words[2]), 0);
  }
};

/// The range of each variable before and after each node, in memory that a child process can fill.
class SharedRanges {
public:
  const size_t count;
  Range *const ranges;

  explicit SharedRanges(const peer::Program &program)
      : count(2 * program.nodes.size() * program.variables.size()),
        ranges(static_cast<Range *>(
            mmap(nullptr, bytes(), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0))) {
    if (ranges == MAP_FAILED)
      bench::fail("no shared memory");
  }
  SharedRanges(const SharedRanges &) = delete;
  ~SharedRanges() { munmap(ranges, bytes()); }

private:
  size_t bytes() const { return count * sizeof(Range); }
};

/// One solve in a process of its own.
struct Run {
  double seconds = 0, megabytes = 0, steps = 0;
  bool isFinished = true, hitSizeLimit = false;

  template <class Work> void measure(Work &&work) {
    const double before = bench::peakMegabytes();
    seconds = bench::seconds(work);
    megabytes = bench::peakMegabytes() - before;
  }
};

struct Timeout : ppl::Throwable {
  void throw_me() const override { throw *this; }
  int priority() const { return 0; }
};

template <class Shape> Run runPeer(const peer::Program &program, long patience, Range *ranges) {
  Run run;
  std::optional<peer::Analysis<Shape>> analysis;
  run.measure([&] {
    try {
      Timeout timeout;
      ppl::Watchdog watchdog(patience * 100, ppl::abandon_expensive_computations, timeout);
      analysis.emplace(program);
    } catch (const Timeout &) {
      run.isFinished = false;
    }
    ppl::abandon_expensive_computations = nullptr;
  });
  if (!run.isFinished)
    return run;
  run.steps = analysis->steps;
  for (size_t node = 0; node < program.nodes.size(); ++node)
    for (const auto &state : {analysis->before[node], analysis->after[node]})
      for (size_t variable = 0; variable < program.variables.size(); ++variable)
        *ranges++ = state ? peer::rangeOf(*state, ppl::Linear_Expression(ppl::Variable(variable)))
                          : Range::none();
  return run;
}

Run runOurs(Ours &ours, Range *ranges) {
  Run run;
  run.measure([&] { ours.solve(); });
  ours.check();
  run.steps = ours.info(KILDALL_INFO_STEPS);
  run.hitSizeLimit = ours.info(KILDALL_INFO_HIT_SIZE_LIMIT) != 0;
  ours.writeRanges(ranges);
  return run;
}

struct Comparison {
  const char *row, *domain;
  std::vector<std::string> files;
  /// 0 for a row that only reports.
  double target;
  /// The CPU seconds after which PPL is stopped.
  long patience;
};

/// Interleaved rounds for about two seconds; where PPL is slower than that, its first run is its
/// only one.
template <class Shape>
bench::Times race(const peer::Program &program, Ours &ours, const Run &first) {
  const bool isRepeated = first.isFinished && first.seconds < 2;
  const auto peerRound = [&] {
    if (isRepeated)
      peer::Analysis<Shape>{program};
  };
  const auto ourRound = [&] {
    ours.solve();
    ours.discard();
  };
  bench::Times times = bench::race(std::clamp(int(2 / first.seconds), 5, 101), peerRound, ourRound);
  if (!isRepeated)
    times.peer = first.seconds;
  return times;
}

template <class Shape> void compare(const Comparison &comparison) {
  if (!bench::wanted(comparison.row))
    return;
  bench::Row row(comparison.row);
  std::vector<double> ratios;
  Tally tally;
  for (const std::string &file : comparison.files) {
    const peer::Program program("benches/programs/" + file + ".kd");
    Ours ours(program, comparison.domain);
    const SharedRanges peers(program), own(program);
    const Run peerRun =
        bench::isolated([&] { return runPeer<Shape>(program, comparison.patience, peers.ranges); });
    const Run ourRun = bench::isolated([&] { return runOurs(ours, own.ranges); });
    const bench::Times times = bench::isolated([&] { return race<Shape>(program, ours, peerRun); });
    row.set(file, times)
        .set(file + " peer MB", peerRun.megabytes)
        .set(file + " ours MB", ourRun.megabytes);
    row.set(file + " ours steps", ourRun.steps);
    if (ourRun.hitSizeLimit)
      row.set(file + " hit the size limit", 1);
    if (!peerRun.isFinished) {
      row.set(file + " peer stopped, ratio above", times.ratio());
      continue;
    }
    row.set(file + " peer steps", peerRun.steps).set(file + " ratio", times.ratio());
    ratios.push_back(times.ratio());
    for (size_t index = 0; index < own.count; ++index)
      tally.add(own.ranges[index], peers.ranges[index]);
  }
  if (comparison.target > 0 && !ratios.empty())
    row.set("ratio", bench::geometricMean(ratios)).set("at least", comparison.target);
  tally.report(row);
  row.print();
  if (tally.looser > tally.tighter)
    bench::fail(std::string(comparison.row) + ": " + std::to_string(tally.looser) +
                " bounds are looser than PPL's, and only " + std::to_string(tally.tighter) +
                " tighter");
}

std::vector<std::string> filesOfSizes(std::initializer_list<int> sizes) {
  std::vector<std::string> files;
  for (int size : sizes)
    for (const char *kind : {"clustered-", "dense-"})
      files.push_back(kind + std::to_string(size));
  return files;
}

} // namespace

int main() {
  // PPL changes the rounding mode for its floating-point shapes, which are not used here.
  ppl::restore_pre_PPL_rounding();
  compare<peer::Box>({"interval/ppl", "interval", filesOfSizes({8, 16, 32, 128}), 5, 60});
  compare<peer::Octagon>({"octagon-8/ppl", "octagon", filesOfSizes({8}), 10, 60});
  compare<peer::Octagon>({"octagon-32/ppl", "octagon", filesOfSizes({32}), 30, 60});
  compare<peer::Octagon>({"octagon-128/ppl", "octagon", filesOfSizes({128}), 200, 150});
  compare<peer::Polyhedron>({"polyhedra/ppl", "polyhedra", filesOfSizes({8, 16}), 4, 60});
  compare<peer::Polyhedron>(
      {"polyhedra/large", "polyhedra", {"clustered-32", "clustered-128"}, 0, 15});
  compareSequences();
}
