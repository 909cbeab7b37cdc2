#include <stdio.h>

#include "kildall.h"

int main(void) {
  printf("Kildall %s\n", kildall_version());
  return 0;
}
