// The liveness of demo.c, described step by step as a problem in any domain is.
#include <stdio.h>
#include <stdlib.h>

#include "kildall.h"

#define TRY(call) if (call) fprintf(stderr, "%s\n", kildall_context_message(k)), exit(1)

enum { I = 1 << 0, N = 1 << 1, SUM = 1 << 2 };  // A fact per variable: "it is live".

int main(void) {
  const char *block[] = {"i = 0; sum = 0", "while (i < n)", "  sum += i; i++", "return sum"};
  const uint64_t reads[] = {0, I | N, I | SUM, SUM}, writes[] = {I | SUM, 0, I | SUM, 0};
  const uint32_t from[] = {0, 1, 2, 1}, to[] = {1, 2, 1, 3};

  kildall_context *k;
  kildall_graph graph;
  kildall_domain sets;
  kildall_problem liveness;
  kildall_solution solution;
  const uint64_t *live[4];
  TRY(kildall_context_new(&k));
  TRY(kildall_graph_new(k, 4, &graph));
  TRY(kildall_graph_add_edges(k, graph, from, to, 4, NULL));
  TRY(kildall_domain_new_bits(k, KILDALL_JOIN_MAY, 3, &sets));
  TRY(kildall_problem_new(k, graph, sets, KILDALL_DIRECTION_BACKWARD, &liveness));
  TRY(kildall_problem_add_gen_kill_words(k, liveness, KILDALL_SITE_NODE, 0, 4, reads, writes, 1));
  TRY(kildall_problem_solve(k, liveness, &solution));
  TRY(kildall_solution_bits(k, solution, KILDALL_SITE_NODE, 0, 4, KILDALL_BEFORE, live));

  for (int b = 0; b < 4; b++)
    printf("%-18s live:%s%s%s\n", block[b], *live[b] & I ? " i" : "", *live[b] & N ? " n" : "",
           *live[b] & SUM ? " sum" : "");
  kildall_context_free(k);
  return 0;
}
