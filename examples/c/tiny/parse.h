// The tiny compiler's front end. Nothing here uses Kildall.
//
//   statement   NAME = sum;   m[sum] = sum;   print sum;   if sum < sum { ... }   while sum < sum { ... }
//   sum         terms joined by + - * &, taken from left to right
//   term        NUMBER   NAME   read   m[sum]   (sum)
#ifndef TINY_PARSE_H
#define TINY_PARSE_H

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "code.h"

typedef struct {
  const char *text;
  program *out;
} parser;

static void require(parser *p, int holds, const char *what) {
  if (!holds) fprintf(stderr, "expected %s before \"%.20s\"\n", what, p->text), exit(1);
}

static int accept(parser *p, const char *token) {
  const size_t length = strlen(token);
  while (isspace((unsigned char)*p->text)) p->text++;
  if (strncmp(p->text, token, length) != 0) return 0;
  if (isalpha((unsigned char)*token) && isalpha((unsigned char)p->text[length])) return 0;
  p->text += length;
  return 1;
}

static void expect(parser *p, const char *token) { require(p, accept(p, token), token); }

static int variable_named(parser *p, const char *name) {
  int variable = 0;
  while (variable < p->out->name_count && strcmp(p->out->names[variable], name) != 0) variable++;
  require(p, variable < MAX_NAMES, "fewer variables");
  if (variable == p->out->name_count) strcpy(p->out->names[p->out->name_count++], name);
  return variable;
}

static int parse_variable(parser *p) {
  char name[12];
  int length = 0;
  require(p, sscanf(p->text, " %11[a-z]%n", name, &length) == 1, "a name");
  p->text += length;
  return variable_named(p, name);
}

static int emit(parser *p, opcode op, int result, operand a, operand b) {
  require(p, p->out->length < MAX_CODE, "a shorter program");
  p->out->code[p->out->length] = (instruction){op, result, 0, {a, b}};
  return p->out->length++;
}

static operand emit_value(parser *p, opcode op, operand a, operand b) {
  char name[12];
  snprintf(name, sizeof name, "t%d", p->out->length % MAX_CODE);
  const int result = variable_named(p, name);
  emit(p, op, result, a, b);
  return (operand){result, 0};
}

static operand parse_sum(parser *p);

static operand parse_index(parser *p) {
  expect(p, "[");
  const operand index = parse_sum(p);
  expect(p, "]");
  emit(p, CHECK, NO_VARIABLE, index, constant(0));
  return index;
}

static operand parse_term(parser *p) {
  if (accept(p, "read")) return emit_value(p, READ, constant(0), constant(0));
  if (accept(p, "m")) return emit_value(p, LOAD, parse_index(p), constant(0));
  if (accept(p, "(")) {
    const operand inner = parse_sum(p);
    expect(p, ")");
    return inner;
  }
  if (!isdigit((unsigned char)*p->text)) return (operand){parse_variable(p), 0};
  char *end;
  const operand number = constant((int32_t)strtol(p->text, &end, 10));
  p->text = end;
  return number;
}

static operand parse_sum(parser *p) {
  for (operand left = parse_term(p);;) {
    const opcode op = accept(p, "+") ? ADD : accept(p, "-") ? SUB : accept(p, "*") ? MUL : accept(p, "&") ? AND : NOP;
    if (op == NOP) return left;
    left = emit_value(p, op, left, parse_term(p));
  }
}

static void parse_statement(parser *p) {
  const int start = p->out->length, is_loop = accept(p, "while");
  if (is_loop || accept(p, "if")) {
    const operand left = parse_sum(p);
    expect(p, "<");
    const int branch = emit(p, UNLESS, NO_VARIABLE, left, parse_sum(p));
    for (expect(p, "{"); !accept(p, "}");) parse_statement(p);
    if (is_loop) p->out->code[emit(p, JUMP, NO_VARIABLE, constant(0), constant(0))].target = start;
    p->out->code[branch].target = p->out->length;
    return;
  }
  if (accept(p, "print")) {
    emit(p, PRINT, NO_VARIABLE, parse_sum(p), constant(0));
  } else if (accept(p, "m")) {
    const operand index = parse_index(p);
    expect(p, "=");
    emit(p, STORE, NO_VARIABLE, index, parse_sum(p));
  } else {
    const int result = parse_variable(p);
    expect(p, "=");
    emit(p, COPY, result, parse_sum(p), constant(0));
  }
  expect(p, ";");
}

static void parse(const char *text, program *out) {
  parser p = {text, out};
  out->length = out->name_count = 0;
  while (accept(&p, "") && *p.text) parse_statement(&p);
  emit(&p, HALT, NO_VARIABLE, constant(0), constant(0));
}

#endif
