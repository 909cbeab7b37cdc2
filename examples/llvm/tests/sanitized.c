// usage: sanitized overflow|index NUMBER
// Each fault lies one step past what the plugin can prove of the code around it.
#include <limits.h>
#include <stdlib.h>

__attribute__((noinline, noreturn)) void fail(void) { abort(); }
volatile int sink, cells[8];

void ring(void) {
  for (unsigned at = 0; sink;) {
    if (sink && ++at == 24)
      at = 0;
    if (at >= 24) fail();
  }
}

int main(int argc, char **argv) {
  const int number = argc == 3 ? atoi(argv[2]) : -1;
  if (number < 0 || number > 48)
    return 2;
  if (argv[1][0] == 'o')
    sink = INT_MAX - 47 + number;
  else
    for (int index = 0; index < number && index <= 8; index++)
      cells[index] = index;
  return 0;
}
