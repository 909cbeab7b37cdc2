// Short forms for the tables of actions.
#ifndef KILDALL_FUZZ_ACTIONS_H
#define KILDALL_FUZZ_ACTIONS_H

#include "host.h"

// An action, in which `n` is a small length for arrays.
#define ACTION(...)                                                                                                    \
  [](Host &host) {                                                                                                     \
    [[maybe_unused]] const uint32_t n = host.choices.below(4);                                                         \
    __VA_ARGS__;                                                                                                       \
  }
#define DO(...) ACTION(CALL(__VA_ARGS__))
// An array whose items are each drawn anew.
#define EACH(type, count, item) host.array<type>(count, [](Host &one) -> type { return one.item; })
#define OUT(type) host.out<type>()
#define CALLBACK(function) (host.errs() ? nullptr : function), &host
#define PLACE host.site(), host.index()
#define POINT PLACE, host.offset()

#define A_GRAPH host.handle(GRAPH)
#define A_DOMAIN host.handle(LATTICE)
#define A_PROBLEM host.handle(PROBLEM)
#define A_SOLUTION host.handle(SOLUTION)
#define A_STATE host.handle(STATE)
#define A_CURSOR host.handle(CURSOR)

#endif
