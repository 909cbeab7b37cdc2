// The tiny compiler's three-address code, with a printer and an interpreter. Nothing here uses Kildall.
#ifndef TINY_CODE_H
#define TINY_CODE_H

#include <stdint.h>
#include <stdio.h>

enum { MAX_CODE = 256, MAX_NAMES = 128, MEMORY = 10, NO_VARIABLE = -1 };

// Values are 32 bits wide and wrap. There is one array, `m`, of MEMORY values.
typedef enum {
  NOP,
  COPY,    // result = a
  ADD,     // result = a + b
  SUB,     // result = a - b
  MUL,     // result = a * b
  AND,     // result = a & b
  READ,    // result = the next input
  LOAD,    // result = m[a]
  STORE,   // m[a] = b
  CHECK,   // trap unless a is an index of m
  PRINT,   // output a
  JUMP,    // go to target
  UNLESS,  // go to target unless a < b
  HALT,
} opcode;

typedef struct {
  int variable;  // NO_VARIABLE for a constant.
  int32_t constant;
} operand;

typedef struct {
  opcode op;
  int result, target;
  operand in[2];
} instruction;

typedef struct {
  instruction code[MAX_CODE];
  char names[MAX_NAMES][12];
  int length, name_count;
} program;

static operand constant(int32_t value) { return (operand){NO_VARIABLE, value}; }

static void print_program(const program *p) {
  static const char *const forms[] = {"",         "R = A",    "R = A + B", "R = A - B", "R = A * B", "R = A & B",
                                      "R = read", "R = m[A]", "m[A] = B",  "check A",   "print A",   "goto T",
                                      "unless A < B goto T", "halt"};
  for (int at = 0; at < p->length; at++) {
    const instruction *it = &p->code[at];
    if (it->op == NOP) continue;
    printf("%3d  ", at);
    for (const char *form = forms[it->op]; *form; form++) {
      const operand *in = &it->in[*form == 'B'];
      if (*form == 'R') printf("%s", p->names[it->result]);
      else if (*form == 'T') printf("%d", it->target);
      else if (*form != 'A' && *form != 'B') putchar(*form);
      else if (in->variable == NO_VARIABLE) printf("%d", (int)in->constant);
      else printf("%s", p->names[in->variable]);
    }
    putchar('\n');
  }
}

// A digest of all that a run shows: what it prints, and whether it traps. Every `read` gives `input`.
static uint64_t run(const program *p, int32_t input) {
  uint32_t values[MAX_NAMES] = {0}, memory[MEMORY] = {0};
  uint64_t shown = 1;
  for (int at = 0;;) {
    const instruction *it = &p->code[at++];
    uint32_t in[2];
    for (int side = 0; side < 2; side++)
      in[side] = it->in[side].variable == NO_VARIABLE ? (uint32_t)it->in[side].constant : values[it->in[side].variable];
    if ((it->op == LOAD || it->op == STORE) && in[0] >= MEMORY) return 0;  // A check is missing.
    switch (it->op) {
      case NOP: break;
      case COPY: values[it->result] = in[0]; break;
      case ADD: values[it->result] = in[0] + in[1]; break;
      case SUB: values[it->result] = in[0] - in[1]; break;
      case MUL: values[it->result] = in[0] * in[1]; break;
      case AND: values[it->result] = in[0] & in[1]; break;
      case READ: values[it->result] = (uint32_t)input; break;
      case LOAD: values[it->result] = memory[in[0]]; break;
      case STORE: memory[in[0]] = in[1]; break;
      case CHECK: if (in[0] >= MEMORY) return ~shown; break;
      case PRINT: shown = shown * 1000003 + in[0]; break;
      case JUMP: at = it->target; break;
      case UNLESS: if ((int32_t)in[0] >= (int32_t)in[1]) at = it->target; break;
      case HALT: return shown;
    }
  }
}

#endif
