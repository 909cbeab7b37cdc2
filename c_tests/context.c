// Contexts, statuses, handles and who outlives whom.
#include "fixture.h"

static void version_is_that_of_the_manifest(void) {
  char manifest[512] = {0}, expected[64];
  FILE *file = fopen("Cargo.toml", "r");
  CHECK(file && fread(manifest, 1, sizeof manifest - 1, file) > 0);
  fclose(file);
  snprintf(expected, sizeof expected, "\nversion = \"%s\"", kildall_version());
  CHECK_CONTAINS(manifest, expected);
}

#if KILDALL_VERSION_NUMBER < 1000000
#error "the preprocessor can compare versions"
#endif

static void the_version_macros_agree_with_the_library(void) {
  unsigned major, minor, patch;
  CHECK_EQ(sscanf(kildall_version(), "%u.%u.%u", &major, &minor, &patch), 3);
  CHECK_EQ(KILDALL_VERSION_MAJOR, major);
  CHECK_EQ(KILDALL_VERSION_MINOR, minor);
  CHECK_EQ(KILDALL_VERSION_PATCH, patch);
  CHECK_EQ(KILDALL_VERSION_NUMBER, major * 1000000 + minor * 1000 + patch);
}

static void statuses_are_dense_and_named_as_in_the_header(void) {
  char line[256], name[64];
  unsigned value, next = 1;
  FILE *header = fopen("include/kildall.h", "r");
  CHECK(header);
  while (fgets(line, sizeof line, header)) {
    if (sscanf(line, "#define %63s %u", name, &value) != 2 || !strstr(name, "KILDALL_ERROR_")) continue;
    CHECK_EQ(value, next++);
    CHECK_TEXT(kildall_status_name(value), name);
  }
  fclose(header);
  CHECK(next > KILDALL_ERROR_INTERNAL);
  CHECK_TEXT(kildall_status_name(KILDALL_OK), "KILDALL_OK");
  CHECK_TEXT(kildall_status_name(next), "unknown status");
  CHECK_TEXT(kildall_status_name(UINT32_MAX), "unknown status");
}

static void null_contexts(void) {
  CHECK_EQ(kildall_context_new(NULL), KILDALL_ERROR_NULL);
  CHECK_EQ(kildall_context_free(NULL), KILDALL_OK);
  CHECK_CONTAINS(kildall_context_message(NULL), "NULL");
  CHECK_EQ(kildall_context_host_code(NULL), 0);
}

static void a_message_lasts_until_the_next_failure(void) {
  kildall_context *context = new_context();
  CHECK_TEXT(kildall_context_message(context), "");
  CHECK_STATUS(kildall_graph_new(context, 1, NULL), KILDALL_ERROR_NULL);
  const char *message = kildall_context_message(context), *name;
  CHECK_OK(kildall_graph_node_name(context, loop_graph(context), HEAD, &name));
  CHECK_TEXT(message, "kildall_graph_new: `graph` is NULL");
  CHECK_EQ(kildall_context_host_code(context), 0);
  CHECK_OK(kildall_context_free(context));
}

static void handles_do_not_come_back_to_life(void) {
  kildall_context *context = new_context();
  kildall_graph first = loop_graph(context);
  CHECK_OK(kildall_graph_free(context, first));
  kildall_graph second = loop_graph(context);
  CHECK_FAILS(kildall_graph_size(context, first, NULL, NULL), KILDALL_ERROR_STALE_HANDLE, "freed");
  CHECK_FAILS(kildall_graph_free(context, first), KILDALL_ERROR_STALE_HANDLE, "freed");
  CHECK_OK(kildall_graph_size(context, second, NULL, NULL));
  CHECK_OK(kildall_context_free(context));

  // The allocator is likely to give this context the address of the last.
  context = new_context();
  loop_graph(context);
  CHECK_FAILS(kildall_graph_size(context, first, NULL, NULL), KILDALL_ERROR_FOREIGN_HANDLE, "another context");
  CHECK_OK(kildall_context_free(context));
}

static void objects_can_be_freed_in_any_order(void) {
  // Each base-4 digit of `order` names the next object to free.
  for (unsigned order = 0; order < 4 * 4 * 4 * 4; order++) {
    kildall_context *context = new_context();
    kildall_graph graph = loop_graph(context);
    kildall_domain domain = bits_domain(context, KILDALL_JOIN_MAY, 8);
    kildall_problem problem = forward_problem(context, graph, domain);
    CHECK_OK(
        kildall_problem_add_value_callback(context, problem, KILDALL_SITE_NODE, 0, LOOP_NODES, generate_index, NULL));
    kildall_solution solution = solved(context, problem);
    kildall_state state;
    CHECK_OK(kildall_solution_state(context, solution, KILDALL_SITE_NODE, EXIT, KILDALL_AFTER, &state));

    uint64_t handles[] = {graph, domain, problem, solution};
    kildall_status (*const frees[])(kildall_context *, uint64_t) = {kildall_graph_free, kildall_domain_free,
                                                                    kildall_problem_free, kildall_solution_free};
    for (unsigned shift = 0; shift < 8; shift += 2) {
      unsigned next = order >> shift & 3;
      CHECK_OK(frees[next](context, handles[next]));
      handles[next] = 0;
      // These would reuse the memory of anything that was let go too early.
      solved(context, forward_problem(context, loop_graph(context), bits_domain(context, KILDALL_JOIN_MUST, 3)));

      const void *value;
      CHECK_OK(kildall_state_value(context, state, &value));
      CHECK_EQ(*(const uint64_t *)value, 0xf);
      if (handles[3]) CHECK_EQ(facts_at(context, solution, HEAD, KILDALL_BEFORE), 0x7);
      if (handles[3]) CHECK_OK(kildall_solution_check(context, solution));
      kildall_solution again;
      if (handles[2] && handles[0]) CHECK_EQ(facts_at(context, solved(context, problem), EXIT, KILDALL_AFTER), 0xf);
      if (handles[2] && !handles[0])
        CHECK_FAILS(kildall_problem_solve(context, problem, &again), KILDALL_ERROR_STALE_HANDLE, "graph");
    }
    CHECK_OK(kildall_context_free(context));
  }
}

static void a_copy_of_a_problem_changes_on_its_own(void) {
  kildall_context *context = new_context();
  kildall_problem problem = forward_problem(context, loop_graph(context), bits_domain(context, KILDALL_JOIN_MAY, 2)),
                  copy;
  const uint32_t facts[] = {0, 1};
  const uint64_t *set;
  CHECK_OK(kildall_problem_add_gen_kill(context, problem, KILDALL_SITE_NODE, ENTRY, &facts[0], 1, NULL, 0));
  CHECK_OK(kildall_problem_copy(context, problem, &copy));
  CHECK_OK(kildall_problem_add_gen_kill(context, copy, KILDALL_SITE_NODE, BODY, &facts[1], 1, NULL, 0));
  CHECK_OK(kildall_solution_bits(context, solved(context, problem), KILDALL_SITE_NODE, EXIT, 1, KILDALL_BEFORE, &set));
  CHECK_EQ(*set, 1);
  CHECK_OK(kildall_problem_free(context, problem));
  CHECK_OK(kildall_solution_bits(context, solved(context, copy), KILDALL_SITE_NODE, EXIT, 1, KILDALL_BEFORE, &set));
  CHECK_EQ(*set, 3);
  CHECK_OK(kildall_context_free(context));
}

int main(void) {
  a_copy_of_a_problem_changes_on_its_own();
  version_is_that_of_the_manifest();
  the_version_macros_agree_with_the_library();
  statuses_are_dense_and_named_as_in_the_header();
  null_contexts();
  a_message_lasts_until_the_next_failure();
  handles_do_not_come_back_to_life();
  objects_can_be_freed_in_any_order();
  return 0;
}
