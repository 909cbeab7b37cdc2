// A host that makes random calls: its handles, and the arguments that it draws. Most of them are
// right, so that a sequence gets far, and each is wrong now and then.
#ifndef KILDALL_FUZZ_HOST_H
#define KILDALL_FUZZ_HOST_H

#include <type_traits>
#include <utility>
#include <vector>

#include "../grammar.h"

enum Kind { GRAPH, LATTICE, PROBLEM, SOLUTION, STATE, CURSOR, KINDS };

// Any argument. In a braced list they are drawn from left to right, with every compiler.
struct Argument {
  uint64_t bits;
  Argument(std::nullptr_t) : bits(0) {}
  template <class T> Argument(T value) : bits(uint64_t(value)) {}
};

// A value of the host's lattices. `set` comes first, where a bit set and a finite lattice have their value too.
struct Value {
  uint32_t set;
  void *owned;
};

class Host {
public:
  explicit Host(Choices source);
  Host(const Host &) = delete;
  ~Host();

  Choices choices;
  kildall_context *context = nullptr;
  Grammar::Family family;
  bool has_procedures;
  // Whether values may be smaller than a `Value`, so that no callback touches one.
  bool has_tiny_values;
  kildall_type usual_type;
  // How many values that own memory have not been dropped.
  long owning_values = 0;
  std::vector<uint32_t> numbers{0, 1, 2}, conditions;

  void act();

  template <class... P, size_t N>
  bool call(const char *name, kildall_status (*function)(kildall_context *, P...), const Argument (&arguments)[N]) {
    static_assert(sizeof...(P) == N);
    begin_call(name, arguments, N);
    return end_call(name, apply(function, arguments, std::index_sequence_for<P...>()));
  }

  // In a callback: calls back in, and gives what to return. `lent` are the states that the callback was given.
  int32_t misbehave(std::initializer_list<kildall_state> lent = {});
  bool breaks_law();

  uint64_t handle(Kind kind);
  // A handle that is about to be freed.
  uint64_t victim(Kind kind);
  // Where a new handle goes. It is kept if the call succeeds.
  uint64_t *made(Kind kind);
  // Where a text goes. It is read if the call succeeds.
  const char **text_out();

  bool errs() { return choices.one_in(48); }
  uint32_t up_to(uint32_t usual_bound);
  uint32_t index() { return up_to(4); }
  uint32_t site() { return choices.one_in(8) ? up_to(3) : choices.below(2); }
  uint32_t offset() { return choices.one_in(2) ? KILDALL_AFTER : choices.one_in(3) ? up_to(3) : 0; }
  uint32_t procedure() { return has_procedures != errs() ? up_to(2) : KILDALL_NONE; }
  uint32_t variable() { return up_to(3); }
  uint32_t expr() { return recent(numbers); }
  uint32_t condition() { return recent(conditions); }
  uint32_t type();
  uint32_t op();
  int64_t literal();
  size_t size(size_t right);
  const char *name();
  const char *text(const std::string &content);
  const char *phrase(const char *pattern) { return text(Grammar(choices, family, has_procedures).expand(pattern)); }

  // Zeroed memory that lasts for this action. An unmapped page follows it, to catch an overrun in any code.
  void *memory(size_t bytes);
  template <class T> T *out(size_t count = 1) { return errs() ? nullptr : static_cast<T *>(memory(count * sizeof(T))); }
  template <class T> T *array(size_t count, T (*draw)(Host &)) {
    T *items = out<T>(count);
    for (size_t at = 0; items && at < count; at++) items[at] = draw(*this);
    return items;
  }
  // Numbers that count up from a small one.
  uint32_t *indices(size_t count);
  // Records of a size that `size` gave.
  template <class T> T *records(size_t count, size_t stride, T (*draw)(Host &)) {
    if (stride > 4096) stride = sizeof(T);
    char *bytes = out<char>(count * ((stride + 7) & ~size_t(7)));
    for (size_t at = 0; bytes && draw && at < count; at++) {
      const T record = draw(*this);
      __builtin_memcpy(bytes + at * stride, &record, stride < sizeof(T) ? stride : sizeof(T));
    }
    return reinterpret_cast<T *>(bytes);
  }

private:
  struct Seen {
    Kind kind;
    uint64_t handle;
    std::string description;
  };
  // What the arguments of the next call have asked for.
  struct Pending {
    std::vector<Seen> seen;
    std::vector<std::pair<Kind, uint64_t *>> made;
    std::vector<const char **> texts;
    std::pair<Kind, uint64_t> victim{KINDS, 0};
    uint64_t nested_actions = 0;
  };

  template <class... P, size_t... I>
  kildall_status apply(kildall_status (*function)(kildall_context *, P...), const Argument *arguments,
                       std::index_sequence<I...>) {
    return function(context, P(arguments[I].bits)...);
  }
  void begin_call(const char *name, const Argument *arguments, size_t count);
  bool end_call(const char *name, kildall_status status);
  std::string describe(Kind kind, uint64_t handle);
  uint64_t wrong_handle(Kind kind);
  uint32_t recent(const std::vector<uint32_t> &items);

  kildall_context *other_context = nullptr;
  kildall_graph foreign_graph = 0;
  std::vector<uint64_t> live[KINDS], stale[KINDS];
  Pending pending;
  // Callbacks draw from this, so that they leave the input to the calls.
  Choices callback_choices;
  uint32_t mischief_odds;
  bool is_observing = false, has_misbehaved = false;
  unsigned depth = 0, used_slots = 0;
  uint64_t nested_actions = 0;
};

#define CALL(function, ...) host.call("kildall_" #function, kildall_##function, {__VA_ARGS__})

using Action = void (*)(Host &);
// Between them they call every function of the header.
extern const std::vector<Action> building_actions, asking_actions;

void load_problem(Host &host);
void new_host_domain(Host &host);
void solve(Host &host);

// The callbacks. Their `user_data` is the host.
kildall_host_lattice host_lattice(Host &host);
kildall_host_functions host_functions(Host &host);
int32_t on_value(void *, kildall_site, uint32_t, void *);
int32_t on_state(void *, kildall_site, uint32_t, kildall_state);
int32_t on_edit(void *, void *);
int32_t on_progress(void *, uint64_t);
int32_t on_constraint(void *, const kildall_constraint *);
int32_t on_merge(void *, uint32_t, const kildall_state *, size_t, kildall_state);
int32_t on_step(void *, const kildall_trace_step *);
int32_t on_call_value(void *, uint32_t, uint32_t, void *, const void *);
int32_t on_call_state(void *, uint32_t, uint32_t, kildall_state, kildall_state);

#endif
