// Assertions for the C and C++ drivers. The first one that fails says where and ends the program.
#ifndef KILDALL_TESTS_CHECK_H
#define KILDALL_TESTS_CHECK_H

#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "kildall.h"

#define FAIL(...)                                   \
  do {                                              \
    fprintf(stderr, "%s:%d: ", __FILE__, __LINE__); \
    fprintf(stderr, __VA_ARGS__);                   \
    fputc('\n', stderr);                            \
    exit(1);                                        \
  } while (0)

#define CHECK(condition)                               \
  do {                                                 \
    if (!(condition)) FAIL("%s is false", #condition); \
  } while (0)

// For integers.
#define CHECK_EQ(actual, expected)                                                       \
  do {                                                                                   \
    long long actual_ = (long long)(actual), expected_ = (long long)(expected);          \
    if (actual_ != expected_) FAIL("%s is %lld, not %lld", #actual, actual_, expected_); \
  } while (0)

#define CHECK_CONTAINS(text, part)                                        \
  do {                                                                    \
    const char *text_ = (text), *part_ = (part);                          \
    if (!strstr(text_, part_)) FAIL("\"%s\" lacks \"%s\"", text_, part_); \
  } while (0)

#define CHECK_TEXT(actual, expected)                                                               \
  do {                                                                                             \
    const char *actual_ = (actual), *expected_ = (expected);                                       \
    if (strcmp(actual_, expected_)) FAIL("%s is \"%s\", not \"%s\"", #actual, actual_, expected_); \
  } while (0)

// This and the next two read the message from the variable `context` that is in scope.
#define CHECK_STATUS(call, expected)                                                         \
  do {                                                                                       \
    kildall_status status_ = (call), wanted_ = (expected);                                   \
    if (status_ != wanted_)                                                                  \
      FAIL("%s gave %s, not %s; the message is \"%s\"", #call, kildall_status_name(status_), \
           kildall_status_name(wanted_), kildall_context_message(context));                  \
  } while (0)

#define CHECK_OK(call) CHECK_STATUS(call, KILDALL_OK)

#define CHECK_FAILS(call, status, part_of_message)                     \
  do {                                                                 \
    CHECK_STATUS(call, status);                                        \
    CHECK_CONTAINS(kildall_context_message(context), part_of_message); \
  } while (0)

#define COUNT(array) (sizeof(array) / sizeof((array)[0]))

#endif
