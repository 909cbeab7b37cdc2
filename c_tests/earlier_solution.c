// A solution keeps the size limit that it was solved with, whatever is solved after it.
#include "fixture.h"

static const char file[] = "domain octagon\nvar x y : int\nentry A\nA: y := x; assert x == y\n";

static kildall_verdict verdict_of(kildall_context *context, kildall_solution solution) {
  kildall_assertion assertion;
  size_t count;
  CHECK_OK(kildall_solution_assertions(context, solution, &assertion, 1, sizeof assertion, &count));
  return assertion.verdict;
}

int main(void) {
  kildall_context *context = new_context();
  kildall_graph graph;
  kildall_problem problem;
  CHECK_OK(kildall_problem_load(context, NULL, file, strlen(file), 0, &graph, &problem));
  const kildall_solution precise = solved(context, problem);
  CHECK_OK(kildall_problem_set_option(context, problem, KILDALL_OPTION_SIZE_LIMIT, 1));
  const kildall_solution coarse = solved(context, problem);

  CHECK_OK(kildall_solution_check(context, precise));
  CHECK_EQ(verdict_of(context, coarse), KILDALL_VERDICT_UNKNOWN);
  CHECK_EQ(verdict_of(context, precise), KILDALL_VERDICT_PROVED);
  CHECK_OK(kildall_solution_check(context, coarse));
  CHECK_OK(kildall_context_free(context));
  return 0;
}
