// Threads with a context each share nothing, and a context can move to another thread. This also runs
// under Helgrind, which sees the library's own accesses as ThreadSanitizer would not.
#include <pthread.h>

#include "random_bits.h"

static void *solve_some(void *given) {
  kildall_context *context = given ? given : new_context();
  for (uint32_t number = 0; number < 40; number++) try_random_problem(context, number);
  CHECK_FAILS(kildall_graph_free(context, 1), KILDALL_ERROR_INVALID_HANDLE, "not a handle");
  return context;
}

int main(void) {
  void *contexts[2] = {NULL, NULL};
  for (int round = 0; round < 2; round++) {
    pthread_t threads[2];
    for (int i = 0; i < 2; i++) CHECK_EQ(pthread_create(&threads[i], NULL, solve_some, contexts[i]), 0);
    for (int i = 0; i < 2; i++) CHECK_EQ(pthread_join(threads[i], &contexts[1 - i]), 0);
  }
  for (int i = 0; i < 2; i++) CHECK_EQ(kildall_context_free(contexts[i]), KILDALL_OK);
  return 0;
}
