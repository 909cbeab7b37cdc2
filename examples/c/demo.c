// Liveness in a small loop: which variables may still be read when each block starts?
#include <stdio.h>

#include "kildall.h"

enum { I = 1 << 0, N = 1 << 1, SUM = 1 << 2 };  // A fact per variable: "it is live".

int main(void) {
  const char *block[] = {"i = 0; sum = 0", "while (i < n)", "  sum += i; i++", "return sum"};
  const uint64_t reads[] = {0, I | N, I | SUM, SUM}, writes[] = {I | SUM, 0, I | SUM, 0};
  const uint32_t from[] = {0, 1, 1, 2}, to[] = {1, 2, 3, 1};
  const kildall_gen_kill liveness = {
      .direction = KILDALL_DIRECTION_BACKWARD, .join = KILDALL_JOIN_MAY,
      .node_count = 4, .edge_count = 4, .sources = from, .targets = to,
      .fact_count = 3, .generated.words = reads, .killed.words = writes};

  kildall_context *k;
  kildall_solution solution;
  const uint64_t *live[4];
  if (kildall_context_new(&k) || kildall_gen_kill_solve(k, &liveness, sizeof liveness, &solution) ||
      kildall_solution_bits(k, solution, KILDALL_SITE_NODE, 0, 4, KILDALL_BEFORE, live))
    return fprintf(stderr, "%s\n", kildall_context_message(k)), 1;

  for (int b = 0; b < 4; b++)
    printf("%-18s live:%s%s%s\n", block[b], *live[b] & I ? " i" : "", *live[b] & N ? " n" : "",
           *live[b] & SUM ? " sum" : "");
  kildall_context_free(k);
  return 0;
}
