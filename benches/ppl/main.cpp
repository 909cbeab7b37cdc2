// Intervals, octagons and polyhedra against PPL, on the files in ../programs. Both sides have the
// same widening delay and descending passes, and no thresholds. A round solves a file and frees the
// solution; reading is not timed.
#include <sys/mman.h>

#include "analysis.hpp"
#include "session.hpp"

namespace {

using peer::Range;

/// One file, loaded through the C API.
class Ours {
public:
  Ours(const std::string &path, const char *domainName) {
    std::ostringstream contents;
    contents << std::ifstream(path).rdbuf();
    const std::string text = contents.str();
    const auto domain = call.get<kildall_domain>(kildall_domain_new_numeric, domainName);
    kildall_graph graph;
    call(kildall_problem_load, path.c_str(), text.data(), text.size(), domain, &graph, &problem);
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

  /// Both sides number nodes and variables as they are first named.
  void writeRanges(const peer::Program &program, Range *ranges) const {
    for (uint32_t node = 0; node < program.nodes.size(); ++node)
      for (uint32_t offset : {uint32_t(KILDALL_BEFORE), uint32_t(KILDALL_AFTER)})
        for (uint32_t variable = 0; variable < program.variables.size(); ++variable) {
          kildall_facts facts;
          call(kildall_solution_facts, solution, KILDALL_SITE_NODE, node, offset, variable, &facts,
               sizeof facts);
          *ranges++ = rangeOf(facts);
        }
  }

private:
  Session call;
  kildall_problem problem = 0;
  kildall_solution solution = 0;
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

Run runOurs(Ours &ours, const peer::Program &program, Range *ranges) {
  Run run;
  run.measure([&] { ours.solve(); });
  ours.check();
  run.steps = ours.info(KILDALL_INFO_STEPS);
  run.hitSizeLimit = ours.info(KILDALL_INFO_HIT_SIZE_LIMIT) != 0;
  ours.writeRanges(program, ranges);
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
    const std::string path = "benches/programs/" + file + ".kd";
    const peer::Program program(path);
    Ours ours(path, comparison.domain);
    const SharedRanges peers(program), own(program);
    const Run peerRun =
        bench::isolated([&] { return runPeer<Shape>(program, comparison.patience, peers.ranges); });
    const Run ourRun = bench::isolated([&] { return runOurs(ours, program, own.ranges); });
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
