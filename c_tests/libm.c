// Linking Kildall leaves the host's libm alone. The sqrt and fmod of a plain Rust archive would win
// the link, and they do not set errno.
#include <errno.h>
#include <math.h>

#include "check.h"

int main(void) {
  double (*volatile root)(double) = sqrt;
  double (*volatile modulo)(double, double) = fmod;
  CHECK(kildall_version() != NULL);

  errno = 0;
  CHECK(isnan(root(-1.0)));
  CHECK_EQ(errno, EDOM);
  errno = 0;
  CHECK(isnan(modulo(1.0, 0.0)));
  CHECK_EQ(errno, EDOM);
  return 0;
}
