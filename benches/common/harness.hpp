// What every benchmark program shares: clocks, interleaved rounds and result lines (see ../run.py).
#pragma once

#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <ctime>
#include <string>
#include <vector>

namespace bench {

[[noreturn]] inline void fail(const std::string &message) {
  std::fprintf(stderr, "benchmark failed: %s\n", message.c_str());
  std::exit(1);
}

/// Whether the runner asked for this row. A program that is started by hand runs them all.
inline bool wanted(const std::string &row) {
  const char *rows = std::getenv("KILDALL_BENCH_ROWS");
  return !rows || (' ' + std::string(rows) + ' ').find(' ' + row + ' ') != std::string::npos;
}

inline int rounds(int byDefault) {
  const char *setting = std::getenv("KILDALL_BENCH_ROUNDS");
  return setting ? std::max(1, std::atoi(setting)) : byDefault;
}

/// The time that `work` takes, by default in CPU time of this thread.
template <class Work> double seconds(Work &&work, clockid_t clock = CLOCK_THREAD_CPUTIME_ID) {
  timespec start, end;
  clock_gettime(clock, &start);
  work();
  clock_gettime(clock, &end);
  return double(end.tv_sec - start.tv_sec) + double(end.tv_nsec - start.tv_nsec) * 1e-9;
}

inline double median(std::vector<double> values) {
  std::sort(values.begin(), values.end());
  return (values[(values.size() - 1) / 2] + values[values.size() / 2]) / 2;
}

inline double geometricMean(const std::vector<double> &values) {
  double sum = 0;
  for (double value : values)
    sum += std::log(value);
  return std::exp(sum / double(values.size()));
}

/// Median seconds of each side.
struct Times {
  double peer, ours;
  double ratio() const { return peer / ours; }
};

/// Times the two sides in turn, so that a change in the machine's speed hits both alike.
template <class Peer, class Ours> Times race(int defaultRounds, Peer &&peer, Ours &&ours) {
  std::vector<double> peerTimes, ourTimes;
  for (int round = rounds(defaultRounds); round > 0; --round) {
    peerTimes.push_back(seconds(peer));
    ourTimes.push_back(seconds(ours));
  }
  return {median(peerTimes), median(ourTimes)};
}

/// The most memory that this process has held so far.
inline double peakMegabytes() {
  rusage usage;
  getrusage(RUSAGE_SELF, &usage);
  return double(usage.ru_maxrss) / 1024;
}

/// Runs `work` in a new process, which has its own peak memory, and returns its plain result.
template <class Work> auto isolated(Work &&work) {
  decltype(work()) result;
  int ends[2];
  const pid_t child = pipe(ends) == 0 ? fork() : -1;
  if (child == 0) {
    result = work();
    _exit(write(ends[1], &result, sizeof result) == sizeof result ? 0 : 1);
  }
  if (child < 0)
    fail("cannot start a process");
  close(ends[1]);
  const bool complete = read(ends[0], &result, sizeof result) == sizeof result;
  close(ends[0]);
  waitpid(child, nullptr, 0);
  if (!complete)
    fail("a measuring process died");
  return result;
}

/// One result line: `Row("a/b").set("ratio", 2.5).set("lua ms", 0.3).print()`.
class Row {
public:
  explicit Row(const std::string &name) : json("{\"name\": \"" + name + '"') {}

  Row &set(const std::string &key, double value) {
    char number[32];
    std::snprintf(number, sizeof number, value == std::floor(value) ? "%.0f" : "%.4g", value);
    json += ", \"" + key + "\": " + (std::isfinite(value) ? number : "null");
    return *this;
  }

  Row &set(const std::string &label, Times times) {
    return set(label + " peer ms", times.peer * 1e3).set(label + " ours ms", times.ours * 1e3);
  }

  void print() const {
    std::printf("%s}\n", json.c_str());
    std::fflush(stdout);
  }

private:
  std::string json;
};

struct Cost {
  double seconds, megabytes;
};

/// The time of `work`, and how far it raises the peak memory of this process.
template <class Work> Cost measureCost(Work &&work) {
  const double before = peakMegabytes();
  const double time = seconds(work);
  return {time, peakMegabytes() - before};
}

/// Reports the Cost that `measure` returns for `factor` times 10^4, 10^5 ... items, each in a
/// new process.
template <class Measure>
void reportGrowth(const std::string &name, const std::string &item, Measure &&measure,
                  unsigned factor = 1, unsigned largestExponent = 6) {
  Row row(name);
  for (unsigned exponent = 4, size = factor * 10000; exponent <= largestExponent;
       ++exponent, size *= 10) {
    std::vector<double> times, memory;
    for (int round = rounds(3); round > 0; --round) {
      const Cost cost = isolated([&] { return measure(size); });
      times.push_back(cost.seconds);
      memory.push_back(cost.megabytes);
    }
    const std::string prefix = factor == 1 ? "10^" : std::to_string(factor) + "x10^";
    const std::string label = prefix + std::to_string(exponent);
    row.set(label + " ms", median(times) * 1e3).set(label + " MB", median(memory));
    row.set(label + " ns per " + item, std::round(median(times) * 1e9 / size));
    row.set(label + " bytes per " + item, std::round(median(memory) * 1024 * 1024 / size));
  }
  row.print();
}

/// "lua" for "some/folder/lua.ssa.bc".
inline std::string programName(const std::string &path) {
  const std::string file = path.substr(path.find_last_of('/') + 1);
  return file.substr(0, file.find('.'));
}

} // namespace bench
