// Loads a problem file, solves it, questions the solution, and does the same with its dump.
// The file holds the domain and the options, so the `kildall` command can replay a finding.
#include "../target.h"

#include <cstring>

namespace {

struct Loaded {
  kildall_graph graph = 0;
  kildall_problem problem = 0;
};

kildall_status load(kildall_context *context, const void *bytes, size_t size, Loaded &loaded) {
  return allowed(context, kildall_problem_load(context, "input", bytes, size, 0, &loaded.graph, &loaded.problem));
}

void question(kildall_context *context, Loaded loaded, kildall_solution solution, Choices &choices) {
  const char *text;
  uint32_t nodes;
  kildall_explanation why;
  size_t length;
  must(context, kildall_graph_size(context, loaded.graph, &nodes, nullptr));
  allowed(context, kildall_solution_explain(context, solution, KILDALL_SITE_NODE, choices.below(nodes + 1),
                                            KILDALL_AFTER, choices.below(3), 0, &why, sizeof why, nullptr, 0, &length));
  if (choices.one_in(4)) allowed(context, kildall_solution_text(context, solution, KILDALL_FORMAT_TABLE, &text));
  if (choices.one_in(4)) allowed(context, kildall_solution_text(context, solution, KILDALL_FORMAT_DOT, &text));
}

// The checked solution as JSON, or else the name of the status.
std::string answer(kildall_context *context, Loaded loaded, Choices *questions) {
  kildall_solution solution;
  const char *json;
  set_small_budgets(context, loaded.problem);
  kildall_status status = allowed(context, kildall_problem_solve(context, loaded.problem, &solution));
  if (status != KILDALL_OK) return kildall_status_name(status);
  if (questions) {
    status = allowed(context, kildall_solution_check(context, solution));
    if (status == KILDALL_ERROR_CHECK_FAILED) must(context, status);
    question(context, loaded, solution, *questions);
  }
  status = allowed(context, kildall_solution_text(context, solution, KILDALL_FORMAT_JSON, &json));
  return status == KILDALL_OK ? json : kildall_status_name(status);
}

std::string dump(kildall_context *context, Loaded loaded) {
  const char *text;
  must(context, kildall_problem_dump(context, loaded.problem, &text));
  return text;
}

void examine(kildall_context *context, Loaded original, Choices choices) {
  const std::string text = dump(context, original);
  Loaded copy;
  must(context, load(context, text.data(), text.size(), copy), text);
  if (dump(context, copy) != text) finding("a dump's dump differs", text + dump(context, copy));
  const std::string first = answer(context, original, &choices), second = answer(context, copy, nullptr);
  // A dump may take other room than its original.
  const bool is_out_of_memory = first == "KILDALL_ERROR_MEMORY_BUDGET" || second == "KILDALL_ERROR_MEMORY_BUDGET";
  if (first != second && !is_out_of_memory) finding("a dump has another answer", text + first + second);
}

} // namespace

extern "C" int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  kildall_context *context;
  must(nullptr, kildall_context_new(&context));
  Loaded loaded;
  if (load(context, data, size, loaded) == KILDALL_OK) {
    examine(context, loaded, Choices(size));
  } else if (!strstr(kildall_context_message(context), "input:")) {
    finding("a refusal does not name the file", kildall_context_message(context));
  }
  must(context, kildall_context_free(context));
  return 0;
}
