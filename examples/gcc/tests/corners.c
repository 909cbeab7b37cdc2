// Shapes in which liveness depends on more than the uses and definitions along the edges.
#include <setjmp.h>
#include <stdlib.h>

#ifdef __x86_64__
// A global register is live everywhere, except just before it is set.
register long counter __asm__("r15");
#else
long counter;
#endif

void use(void *);

void spin(volatile int *flag) {
  for (;;)
    *flag += 1;
}

void stop(int code) {
  if (code)
    abort();
  counter = 0;
  exit(code);
}

void grow(int count) {
  for (int size = 1; size < count; ++size) {
    char buffer[size];
    use(buffer);
    counter = size;
  }
}

int dispatch(const unsigned char *code) {
  static const void *const labels[] = {&&add, &&twice, &&done};
  int value = 0;
add:
  value += *code;
  goto *labels[*code++];
twice:
  value *= 2;
  goto *labels[*code++];
done:
  return value;
}

int retry(jmp_buf *buffer, int tries) {
  if (setjmp(*buffer))
    return tries;
  use(buffer);
  return 0;
}

int escape(int value) {
  __label__ out;
  void leave(void) { goto out; }
  use(leave);
  return value;
out:
  return -value;
}
