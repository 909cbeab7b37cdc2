// What the parts of the driver share. Objects that a test does not free go with the context.
#ifndef DRIVER_H
#define DRIVER_H

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "kildall.h"

#define CHECK(condition) ((condition) ? (void)0 : fail(__FILE__, __LINE__, #condition))
#define OK(call) CHECK((call) == KILDALL_OK)
#define LIST(...) ((const uint32_t[]){__VA_ARGS__})
#define COUNT(array) (sizeof(array) / sizeof((array)[0]))

enum { NODE = KILDALL_SITE_NODE, EDGE = KILDALL_SITE_EDGE, BOUNDARY = KILDALL_SITE_BOUNDARY };
#define BEFORE KILDALL_BEFORE
#define AFTER KILDALL_AFTER
// What `bits_at` and `number_at` give for an unreachable point.
#define NO_RUN UINT32_MAX

extern kildall_context *k;

void fail(const char *file, int line, const char *condition);
// The edges 0 -> 1, 0 -> 2, 1 -> 3 and 2 -> 3, with the entry 0 and the exit 3.
kildall_graph diamond(void);
kildall_problem forward(kildall_graph graph, kildall_domain domain);
kildall_problem load(const char *text);
kildall_solution solve(kildall_problem problem);
uint64_t info(kildall_solution solution, kildall_info which);
uint64_t bits_at(kildall_solution solution, kildall_site site, uint32_t index, uint32_t offset);
uint32_t number_at(kildall_solution solution, uint32_t node, uint32_t offset);
kildall_state state_at(kildall_solution solution, uint32_t node, uint32_t offset);
kildall_expr parse(kildall_problem problem, const char *text);
int has_bounds(kildall_state state, kildall_expr expr, const char *min, const char *max);

void test_numbers(void);
void test_lattices(void);
void test_procedures(void);

#endif
