// A GCC plugin that times liveness just before register allocation; race.py builds and runs it.
// Its argument is `warm`, which races both sides, or `peer` or `ours`, which runs that side once.
// For each function and side it prints a line: the side, the seconds to a readable solution, the
// seconds with every set read as a list, and a checksum of the lists.
#include "harness.hpp"

#include "Solution.h"

#include <cfganal.h>
#include <context.h>
#include <tree-pass.h>

int plugin_is_GPL_compatible;

namespace {

using kildall_gcc::Lists;
using kildall_gcc::room;

kildall_context *context;
kildall_gcc::LivenessProblem liveness;
Lists in, out;

/// A solve takes microseconds. The clock of CPU time is a system call, which would disturb it.
double now() {
  timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return double(time.tv_sec) + double(time.tv_nsec) * 1e-9;
}

/// What df_analyze does for DF_LR once the local sets are known. The inverted postorder, which it
/// also computes, serves only forward problems and is left out.
void solvePeer() {
  auto_bitmap blocks(&df_bitmap_obstack);
  int *order = XNEWVEC(int, last_basic_block_for_fn(cfun));
  const int count = post_order_compute(order, /*entry and exit*/ true, /*delete unreachable*/ true);
  for (int index = 0; index < count; ++index)
    bitmap_set_bit(blocks, order[index]);
  df_worklist_dataflow(df_lr, blocks, order, count);
  free(order);
}

void readPeer(bitmap_head df_lr_bb_info::*side, Lists &lists) {
  const uint32_t count = last_basic_block_for_fn(cfun);
  const uint32_t registers = max_reg_num();
  uint32_t *offsets = room(lists.offsets, count + 1);
  uint32_t size = 0;
  for (uint32_t block = 0; block < count; ++block) {
    offsets[block] = size;
    uint32_t *facts = room(lists.facts, size + registers);
    // This is faster than GCC's own iterator, which finds one bit at a time.
    for (auto *part = (df_lr_get_bb_info(block)->*side).first; part; part = part->next)
      for (unsigned word = 0; word < BITMAP_ELEMENT_WORDS; ++word) {
        const uint32_t base = part->indx * BITMAP_ELEMENT_ALL_BITS + word * BITMAP_WORD_BITS;
        for (BITMAP_WORD bits = part->bits[word]; bits; bits &= bits - 1)
          facts[size++] = base + __builtin_ctzl(bits);
      }
  }
  offsets[count] = size;
}

/// Each side solves, and then hands `whileSolved` a function that reads all its sets.
const auto peer = [](auto whileSolved) {
  solvePeer();
  whileSolved([] {
    readPeer(&df_lr_bb_info::in, in);
    readPeer(&df_lr_bb_info::out, out);
  });
};

const auto ours = [](auto whileSolved) {
  const kildall_gcc::Solution solution(context, liveness.describe());
  whileSolved([&] {
    solution.read(KILDALL_BEFORE, in);
    solution.read(KILDALL_AFTER, out);
  });
};

uint64_t checksum() {
  uint64_t sum = 0;
  for (const Lists *lists : {&in, &out})
    for (int block = 0; block < last_basic_block_for_fn(cfun); ++block)
      for (uint32_t at = lists->offsets[block]; at < lists->offsets[block + 1]; ++at)
        sum = (sum + (uint64_t(block) << 32) + lists->facts[at] + 1) * 1000003;
  return sum;
}

void print(const char *side, double solving, double withLists, uint64_t sum) {
  printf("%s %.9f %.9f %" PRIu64 "\n", side, solving, withLists, sum);
}

template <class Side> void timeOnce(const char *name, Side side) {
  double reading = 0;
  // The clock's own first call is slow too.
  now();
  const double start = now();
  side([&](auto read) {
    const double solved = now();
    read();
    reading = now() - solved;
  });
  const double total = now() - start;
  print(name, total - reading, total, checksum());
}

/// The times of one side over the rounds of a warm race.
struct Laps {
  std::vector<double> solving, withLists;
  uint64_t sum = 0;

  template <class Side> void run(Side side) {
    solving.push_back(timeRepeated([&] { side([](auto) {}); }));
    withLists.push_back(timeRepeated([&] { side([](auto read) { read(); }); }));
    sum = checksum();
  }

  template <class Work> static double timeRepeated(Work work) {
    constexpr int repeats = 4;
    work();
    const double start = now();
    for (int repeat = 0; repeat < repeats; ++repeat)
      work();
    return (now() - start) / repeats;
  }
};

void raceWarm() {
  Laps peers, own;
  for (int round = bench::rounds(11); round > 0; --round) {
    peers.run(peer);
    own.run(ours);
  }
  print("peer", bench::median(peers.solving), bench::median(peers.withLists), peers.sum);
  print("ours", bench::median(own.solving), bench::median(own.withLists), own.sum);
}

const pass_data passData = {RTL_PASS, "timing", OPTGROUP_NONE, TV_NONE, 0, 0, 0, 0, 0};

class TimingPass : public rtl_opt_pass {
public:
  explicit TimingPass(const char *mode) : rtl_opt_pass(passData, g), mode(mode) {}

  unsigned execute(function *) override {
    // This brings the local sets up to date, as df_analyze would, but runs neither solver.
    df_process_deferred_rescans();
    df_lr->problem->alloc_fun(nullptr);
    df_lr->problem->local_compute_fun(nullptr);
    if (mode == "warm")
      raceWarm();
    else if (mode == "peer")
      timeOnce("peer", peer);
    else
      timeOnce("ours", ours);
    // Whichever side ran, the passes that follow start from the same state.
    df_mark_solutions_dirty();
    df_analyze();
    return 0;
  }

private:
  const std::string mode;
};

} // namespace

int plugin_init(plugin_name_args *plugin, plugin_gcc_version *) {
  if (plugin->argc != 1 || kildall_context_new(&context) != KILDALL_OK)
    return 1;
  register_pass_info position = {new TimingPass(plugin->argv[0].key), "ira", 1,
                                 PASS_POS_INSERT_BEFORE};
  register_callback(plugin->base_name, PLUGIN_PASS_MANAGER_SETUP, nullptr, &position);
  return 0;
}
