// Usage: limits PREFIX... Runs the trials whose names start with a prefix.
#include "trial.h"

#include <malloc.h>
#include <pthread.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <vector>

namespace {

// Far above what any trial takes: it only ends one that hangs.
constexpr rlim_t CPU_SECONDS = 60;

std::vector<std::string> prefixes;
int trials = 0, failures = 0;
long live_bytes = 0, peak_bytes = 0;

void *counted(void *block) {
  live_bytes += long(malloc_usable_size(block));
  peak_bytes = std::max(peak_bytes, live_bytes);
  return block;
}

void cap(int resource, rlim_t value) {
  const rlimit limit{value, value};
  CHECK(setrlimit(resource, &limit) == 0);
}

void *in_context(void *body) {
  kildall_context *context = nullptr;
  CHECK_OK(kildall_context_new(&context));
  (*static_cast<std::function<void(kildall_context *)> *>(body))(context);
  CHECK_OK(kildall_context_free(context));
  return nullptr;
}

} // namespace

// The linker's --wrap sends the library's allocations here.
extern "C" {
void *__real_malloc(size_t), *__real_calloc(size_t, size_t), *__real_realloc(void *, size_t), __real_free(void *);

void *__wrap_malloc(size_t size) { return counted(__real_malloc(size)); }

void *__wrap_calloc(size_t count, size_t size) { return counted(__real_calloc(count, size)); }

void *__wrap_realloc(void *block, size_t size) {
  const long before = long(malloc_usable_size(block));
  void *moved = __real_realloc(block, size);
  if (moved) live_bytes -= before;
  return counted(moved);
}

void __wrap_free(void *block) {
  live_bytes -= long(malloc_usable_size(block));
  __real_free(block);
}
}

size_t take_peak_bytes() {
  const long peak = peak_bytes;
  live_bytes = peak_bytes = 0;
  return size_t(peak);
}

void trial(const std::string &name, size_t memory, const std::function<void(kildall_context *)> &body) {
  if (std::none_of(prefixes.begin(), prefixes.end(), [&](auto &prefix) { return name.rfind(prefix, 0) == 0; })) return;
  const pid_t child = fork();
  CHECK(child >= 0);
  if (child == 0) {
    cap(RLIMIT_AS, memory), cap(RLIMIT_CPU, CPU_SECONDS), cap(RLIMIT_CORE, 0);
    // An arena for the thread would reserve much of the address space.
    mallopt(M_ARENA_MAX, 1);
    pthread_attr_t attributes;
    pthread_t thread;
    auto own_body = body;
    CHECK(pthread_attr_init(&attributes) == 0 && pthread_attr_setstacksize(&attributes, 256 << 10) == 0);
    CHECK(pthread_create(&thread, &attributes, in_context, &own_body) == 0 && pthread_join(thread, nullptr) == 0);
    exit(0);
  }
  int status;
  rusage usage;
  CHECK(wait4(child, &status, 0, &usage) == child);
  trials++, failures += status != 0;
  const double seconds = usage.ru_utime.tv_sec + usage.ru_utime.tv_usec / 1e6;
  const char *outcome = status == 0 ? "ok" : WIFSIGNALED(status) ? strsignal(WTERMSIG(status)) : "FAILED";
  fprintf(stderr, "%-6s %5.2f s %5ld MiB  %s\n", outcome, seconds, usage.ru_maxrss >> 10, name.c_str());
}

std::string repeated(const std::string &pattern, size_t count) {
  std::string text;
  for (size_t number = 0; number < count; number++)
    for (char letter : pattern) {
      if (letter == '#' || letter == '@') text += std::to_string(number + (letter == '@'));
      else text += letter;
    }
  return text;
}

kildall_status load(kildall_context *context, const std::string &file, kildall_problem *problem) {
  kildall_graph graph;
  return kildall_problem_load(context, nullptr, file.data(), file.size(), 0, &graph, problem);
}

kildall_status load_and_solve(kildall_context *context, const std::string &file, kildall_solution *solution) {
  kildall_problem problem;
  const kildall_status status = load(context, file, &problem);
  take_peak_bytes();
  return status ? status : kildall_problem_solve(context, problem, solution);
}

int main(int count, char **arguments) {
  prefixes.assign(arguments + 1, arguments + count);
  try_refusals();
  try_deep_expressions();
  try_long_shapes();
  try_memory_budget();
  try_scarce_memory();
  try_divergence();
  fprintf(stderr, "%d of %d trials failed\n", failures, trials);
  return failures > 0 || trials == 0;
}
