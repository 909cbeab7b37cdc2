// A GCC plugin that finds the live registers of each function, and prints them or holds them
// against GCC's own. docs/gcc.md describes its arguments.
#include "Solution.h"

#include <context.h>
#include <plugin-version.h>
#include <tree-pass.h>

// GCC loads no plugin without this symbol.
int plugin_is_GPL_compatible;

namespace kildall_gcc {
namespace {

// One context serves the whole compilation, so each function reuses the memory of the last.
kildall_context *context;
LivenessProblem liveness;
bool checking;

const pass_data passData = {RTL_PASS, "kildall", OPTGROUP_NONE, TV_NONE, 0, 0, 0, 0, 0};

class LivenessPass : public rtl_opt_pass {
public:
  explicit LivenessPass(const char *nextPass) : rtl_opt_pass(passData, g), nextPass(nextPass) {}

  unsigned execute(function *code) override {
    if (!df || !(code->curr_properties & PROP_cfg))
      fatal_error(UNKNOWN_LOCATION, "kildall: GCC has no local sets before the pass %qs", nextPass);
    // This updates the local sets and deletes the unreachable blocks. It also finds GCC's answer.
    df_analyze();

    const Solution solution(context, liveness.describe());
    solution.read(KILDALL_BEFORE, in);
    solution.read(KILDALL_AFTER, out);

    basic_block block;
    FOR_ALL_BB_FN(block, code) {
      if (checking) {
        compare("in", in, block->index, DF_LR_IN(block));
        compare("out", out, block->index, DF_LR_OUT(block));
      } else {
        print("in", in, block->index);
        print("out", out, block->index);
      }
    }
    ++functionCount;
    return 0;
  }

  static void report(void *, void *userData) {
    const auto &pass = *static_cast<const LivenessPass *>(userData);
    if (checking)
      fprintf(stderr, "kildall: before %s: %lu functions, %lu sets compared, %lu differ\n",
              pass.nextPass, pass.functionCount, pass.setCount, pass.differenceCount);
  }

private:
  const char *nextPass;
  Lists in, out;
  unsigned long functionCount = 0, setCount = 0, differenceCount = 0;

  static void print(const char *side, const Lists &lists, int block) {
    fprintf(stderr, "%s: block %d %s:", current_function_name(), block, side);
    for (uint32_t at = lists.offsets[block]; at < lists.offsets[block + 1]; ++at)
      fprintf(stderr, " %u", lists.facts[at]);
    fputc('\n', stderr);
  }

  void compare(const char *side, const Lists &lists, int block, const_bitmap expected) {
    auto_bitmap found;
    for (uint32_t at = lists.offsets[block]; at < lists.offsets[block + 1]; ++at)
      bitmap_set_bit(found, lists.facts[at]);
    ++setCount;
    if (bitmap_equal_p(found, expected))
      return;
    ++differenceCount;
    error("kildall: before %qs, the %s set of block %d is not what GCC finds", nextPass, side,
          block);
    bitmap_print(stderr, found, "  Kildall: ", "\n");
    bitmap_print(stderr, expected, "  GCC:     ", "\n");
  }
};

void insertBefore(const char *plugin, const char *nextPass) {
  auto *pass = new LivenessPass(nextPass);
  register_pass_info position = {pass, nextPass, 1, PASS_POS_INSERT_BEFORE};
  register_callback(plugin, PLUGIN_PASS_MANAGER_SETUP, nullptr, &position);
  register_callback(plugin, PLUGIN_FINISH, LivenessPass::report, pass);
}

} // namespace
} // namespace kildall_gcc

int plugin_init(plugin_name_args *plugin, plugin_gcc_version *version) {
  using kildall_gcc::insertBefore;
  if (!plugin_default_version_check(version, &gcc_version))
    fatal_error(UNKNOWN_LOCATION, "kildall: the plugin is for GCC %s", gcc_version.basever);
  if (kildall_context_new(&kildall_gcc::context) != KILDALL_OK)
    fatal_error(UNKNOWN_LOCATION, "kildall: out of memory");

  bool inserted = false;
  for (int index = 0; index < plugin->argc; ++index) {
    const plugin_argument &argument = plugin->argv[index];
    if (strcmp(argument.key, "check") == 0 && !argument.value) {
      kildall_gcc::checking = true;
    } else if (strcmp(argument.key, "before") == 0 && argument.value) {
      insertBefore(plugin->base_name, argument.value);
      inserted = true;
    } else {
      fatal_error(UNKNOWN_LOCATION,
                  "kildall: the argument %qs is neither %<check%> nor %<before=PASS%>",
                  argument.key);
    }
  }
  if (!inserted)
    insertBefore(plugin->base_name, "ira");
  return 0;
}
