// Linked into the demo, this uses the other Rust library before main uses Kildall.
#include "../check.h"

uint32_t neighbour_sum(uint32_t count);

__attribute__((constructor)) static void use_neighbour(void) {
  CHECK_EQ(neighbour_sum(10), 45);
  CHECK_EQ(neighbour_sum(0), 0);
}
