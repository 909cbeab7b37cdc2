// An equation system with a host's right-hand side, both fixpoints, both strategies and the trace.
#include "check.h"

static kildall_context *context;

// A = {0, 1}, B = {1, 2}, Loop = Loop meet Vote, Vote = the facts that two of A, B and Loop have.
enum { A, B, LOOP, VOTE, UNKNOWNS };

static int32_t put(void *word, void *value) {
  *(uint64_t *)value = *(uint64_t *)word;
  return 0;
}

static uint64_t word_of(kildall_state state) {
  const void *value;
  CHECK_OK(kildall_state_value(context, state, &value));
  return *(const uint64_t *)value;
}

static int32_t majority(void *data, uint32_t node, const kildall_state *arguments, size_t count, kildall_state result) {
  (void)data;
  CHECK_EQ(node, VOTE);
  CHECK_EQ(count, 3);
  CHECK_STATUS(kildall_state_free(context, arguments[0]), KILDALL_ERROR_INVALID_ARGUMENT);
  uint64_t a = word_of(arguments[0]), b = word_of(arguments[1]), c = word_of(arguments[2]);
  uint64_t word = (a & b) | (a & c) | (b & c);
  return (int32_t)kildall_state_edit(context, result, put, &word);
}

// Not monotone in its second argument.
static int32_t difference(void *data, uint32_t node, const kildall_state *arguments, size_t count,
                          kildall_state result) {
  uint64_t word = word_of(arguments[0]) & ~word_of(arguments[1]);
  (void)data, (void)node, (void)count;
  return (int32_t)kildall_state_edit(context, result, put, &word);
}

struct trace {
  uint64_t steps, rounds, vote, stop_at;
  kildall_update update;
  kildall_state kept;
};

static int32_t watch(void *data, const kildall_trace_step *step) {
  struct trace *trace = (struct trace *)data;
  CHECK_EQ(step->number, ++trace->steps);
  CHECK_EQ(step->update, trace->update);
  trace->rounds = step->round, trace->kept = step->entering;
  if (step->node == VOTE && step->changed) trace->vote = word_of(step->leaving);
  return step->number == trace->stop_at ? 42 : 0;
}

static void solve(kildall_problem problem, kildall_solution_kind kind, kildall_strategy strategy, uint64_t expected) {
  struct trace trace = {0};
  trace.update = kind == KILDALL_SOLUTION_KIND_GREATEST_FIXPOINT ? KILDALL_UPDATE_MEET : KILDALL_UPDATE_JOIN;
  CHECK_OK(kildall_problem_set_option(context, problem, KILDALL_OPTION_SOLUTION, kind));
  CHECK_OK(kildall_problem_set_option(context, problem, KILDALL_OPTION_STRATEGY, strategy));
  CHECK_OK(kildall_problem_set_trace_callback(context, problem, watch, &trace));

  kildall_solution solution;
  const uint64_t *sets[UNKNOWNS];
  uint64_t steps;
  CHECK_OK(kildall_problem_solve(context, problem, &solution));
  CHECK_OK(kildall_solution_check(context, solution));
  CHECK_OK(kildall_solution_bits(context, solution, KILDALL_SITE_NODE, 0, UNKNOWNS, KILDALL_AFTER, sets));
  CHECK_OK(kildall_solution_info(context, solution, KILDALL_INFO_STEPS, &steps));
  CHECK_EQ(*sets[VOTE], expected);
  CHECK_EQ(trace.vote, expected);
  CHECK_EQ(trace.steps, steps);
  CHECK_EQ(trace.rounds * UNKNOWNS, strategy == KILDALL_STRATEGY_KLEENE ? steps : 0);
  CHECK_STATUS(kildall_state_free(context, trace.kept), KILDALL_ERROR_STALE_HANDLE);

  trace.steps = 0, trace.stop_at = 2;
  CHECK_FAILS(kildall_problem_solve(context, problem, &solution), KILDALL_ERROR_CALLBACK, "trace");
  CHECK_EQ(kildall_context_host_code(context), 42);
  CHECK_OK(kildall_problem_set_trace_callback(context, problem, NULL, NULL));
}

int main(void) {
  uint32_t from[] = {A, B, LOOP, LOOP, VOTE}, to[] = {VOTE, VOTE, VOTE, LOOP, LOOP}, facts[] = {0, 1, 2};
  kildall_graph graph;
  kildall_domain domain;
  kildall_problem problem;
  CHECK_OK(kildall_context_new(&context));
  CHECK_OK(kildall_graph_new(context, UNKNOWNS, &graph));
  CHECK_OK(kildall_graph_add_edges(context, graph, from, to, COUNT(from), NULL));
  CHECK_OK(kildall_domain_new_bits(context, KILDALL_JOIN_MAY, 4, &domain));
  CHECK_OK(kildall_problem_new(context, graph, domain, KILDALL_DIRECTION_FORWARD, &problem));
  CHECK_OK(kildall_problem_add_gen_kill(context, problem, KILDALL_SITE_NODE, A, facts, 2, NULL, 0));
  CHECK_OK(kildall_problem_add_gen_kill(context, problem, KILDALL_SITE_NODE, B, facts + 1, 2, NULL, 0));
  CHECK_OK(kildall_problem_set_merge(context, problem, LOOP, 1, KILDALL_MERGE_MEET));
  CHECK_OK(kildall_problem_set_merge_callback(context, problem, VOTE, 1, majority, NULL));

  CHECK_STATUS(kildall_problem_set_merge(context, problem, VOTE, 2, KILDALL_MERGE_JOIN), KILDALL_ERROR_OUT_OF_RANGE);
  CHECK_STATUS(kildall_problem_set_merge(context, problem, VOTE, 1, 2), KILDALL_ERROR_UNKNOWN_ENUM);
  CHECK_STATUS(kildall_problem_set_merge_callback(context, problem, VOTE, 1, NULL, NULL), KILDALL_ERROR_NULL);
  CHECK_STATUS(kildall_problem_set_option(context, problem, KILDALL_OPTION_STRATEGY, 2), KILDALL_ERROR_UNKNOWN_ENUM);

  for (kildall_strategy strategy = KILDALL_STRATEGY_WORKLIST; strategy <= KILDALL_STRATEGY_KLEENE; strategy++) {
    solve(problem, KILDALL_SOLUTION_KIND_LEAST_FIXPOINT, strategy, 2);
    solve(problem, KILDALL_SOLUTION_KIND_GREATEST_FIXPOINT, strategy, 7);
  }

  kildall_outcome outcomes[KILDALL_LAW_COUNT];
  const char *report;
  CHECK_OK(kildall_problem_set_merge_callback(context, problem, LOOP, 1, difference, NULL));
  CHECK_OK(kildall_problem_check_laws(context, problem, NULL, 0, 0, outcomes, COUNT(outcomes), &report));
  CHECK_EQ(outcomes[KILDALL_LAW_MONOTONE], KILDALL_OUTCOME_BROKEN);
  CHECK_CONTAINS(report, "raising argument 1 of `n2`");
  CHECK_EQ(kildall_context_free(context), KILDALL_OK);
  return 0;
}
