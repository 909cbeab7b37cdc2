// Kildall for C++17: owners for the objects of kildall.h, lambdas as transfers, classes as lattices.
// What has no method here is reached through `call`, which supplies the context and the handle:
//
//   problem.call(kildall_problem_set_thresholds, thresholds.data(), thresholds.size());
//
// With exceptions, a failure throws kildall::Error, and what a callback throws ends the solve and is thrown
// again from the call that led to it. With -fno-exceptions the context keeps the first failure and skips
// every later call, so that no half-described problem is solved: test `context.error()` before you use results.
//
// SPDX-License-Identifier: MIT OR Apache-2.0

#ifndef KILDALL_HPP
#define KILDALL_HPP

#include <cstdio>
#include <exception>
#include <initializer_list>
#include <memory>
#include <new>
#include <optional>
#include <stdexcept>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include "kildall.h"

namespace kildall {

// The two modes have different names to the linker, so that one program can hold both.
#ifdef __cpp_exceptions
inline namespace throwing {
#else
inline namespace non_throwing {
#endif

/// A failed call. `what()` is the context's message.
struct Error : std::runtime_error {
  Error(kildall_status failure, const char *message, int32_t code)
      : std::runtime_error(message), status(failure), host_code(code) {}
  kildall_status status;
  int32_t host_code;
};

/// A handle that a function of kildall.h made, for an owner to take over.
struct Handle {
  uint64_t value;
};

class Context;

// Nothing in this namespace is for hosts, or kept from one version to the next.
namespace detail {

// What callbacks see of a context.
struct Core {
  kildall_context *context = nullptr;
  std::optional<Error> error;
  std::exception_ptr thrown;
  ~Core() { kildall_context_free(context); }

  /// Runs a callback's `body`, which returns nothing or a code, and lets no exception into the library.
  template <class Body>
  int32_t guard(Body &&body) noexcept {
    using Result = decltype(body());
    static_assert(std::is_void_v<Result> || std::is_same_v<Result, int32_t>,
                  "a callback returns void, or an int32_t that is 0 for success");
    int32_t code = 0;
#ifdef __cpp_exceptions
    try {
#endif
      if constexpr (std::is_void_v<Result>) body();
      else code = body();
#ifdef __cpp_exceptions
    } catch (...) {
      thrown = std::current_exception();
      code = -1;
    }
#endif
    return error ? -1 : code;
  }
};

inline Core *core_of(const Context &context);

}  // namespace detail

/// Owns a kildall_context. Copies share it, and it lasts as long as anything that was made in it.
class Context {
 public:
  Context() : core_(std::make_shared<detail::Core>()) { check(kildall_context_new(&core_->context)); }
  Context(const Context &) = default;
  Context &operator=(const Context &) = default;
  kildall_context *get() const { return core_->context; }

  /// The failure that stops this context, if any. Always empty with exceptions.
  const std::optional<Error> &error() const { return core_->error; }
  /// Lets calls run again. What was being built when the failure came is incomplete.
  void clear_error() const { core_->error.reset(); }

  /// About how many bytes it keeps for reuse.
  uint64_t spare_bytes() const { return ask(uint64_t{0}, kildall_context_spare_bytes); }
  /// Frees them, also after a failure. Objects stay valid.
  void release_memory() const { check(kildall_context_release_memory(get())); }

  /// Calls a function of kildall.h with this context and `arguments`, and says whether it succeeded.
  template <class... Parameters, class... Arguments>
  bool call(kildall_status (*function)(kildall_context *, Parameters...), Arguments... arguments) const {
    return !error() && check(function(get(), static_cast<Parameters>(arguments)...));
  }

  /// Like `call`, for a function whose last parameter receives an `Out`. That is `otherwise` after a failure.
  template <class Out, class Function, class... Arguments>
  Out ask(Out otherwise, Function function, Arguments... arguments) const {
    Out result = otherwise;
    return call(function, arguments..., &result) ? result : otherwise;
  }

  /// `ask` for a function that makes a handle.
  template <class Function, class... Arguments>
  Handle make(Function function, Arguments... arguments) const {
    return {ask(uint64_t{0}, function, arguments...)};
  }

  /// Throws the error, or without exceptions keeps it.
  void fail(Error failure) const {
#ifdef __cpp_exceptions
    throw failure;
#else
    if (!error()) core_->error = std::move(failure);
#endif
  }

 private:
  friend detail::Core *detail::core_of(const Context &context);

  bool check(kildall_status status) const { return status == KILDALL_OK || report(status); }

  bool report(kildall_status status) const {
    std::exception_ptr thrown = std::exchange(core_->thrown, nullptr);
    int32_t code = kildall_context_host_code(get());
    if (thrown && code != 0) std::rethrow_exception(thrown);
    fail(Error(status, kildall_context_message(get()), code));
    return false;
  }

  std::shared_ptr<detail::Core> core_;
};

/// Owns one handle, and can be moved. It is false if it has none: after a move or a failure.
template <kildall_status (*Free)(kildall_context *, uint64_t)>
class Object {
 public:
  Object(const Context &context, Handle handle) : context_(context), handle_(handle.value) {}
  Object(Object &&other) noexcept : context_(other.context_), handle_(other.release()) {}
  Object &operator=(Object &&other) noexcept {
    Object taken(std::move(other));
    std::swap(context_, taken.context_);
    std::swap(handle_, taken.handle_);
    return *this;
  }
  ~Object() {
    if (handle_) Free(context_.get(), handle_);
  }

  explicit operator bool() const { return handle_ != 0; }
  uint64_t get() const { return handle_; }
  uint64_t release() { return std::exchange(handle_, 0); }
  const Context &context() const { return context_; }

  /// Context::call and Context::ask, with this handle as the first argument.
  template <class Function, class... Arguments>
  bool call(Function function, Arguments... arguments) const {
    return context_.call(function, handle_, arguments...);
  }
  template <class Out, class Function, class... Arguments>
  Out ask(Out otherwise, Function function, Arguments... arguments) const {
    return context_.ask(otherwise, function, handle_, arguments...);
  }

 private:
  Context context_;
  uint64_t handle_;
};

/// An argument that is a list of numbers: `{1, 2}`, an array, or a contiguous container.
struct Numbers {
  Numbers() = default;
  Numbers(std::initializer_list<uint32_t> list) : data(std::data(list)), size(list.size()) {}
  template <class Container, class = decltype(std::data(std::declval<const Container &>()))>
  Numbers(const Container &container) : data(std::data(container)), size(std::size(container)) {}
  const uint32_t *begin() const { return data; }
  const uint32_t *end() const { return data + size; }
  const uint32_t *data = nullptr;
  size_t size = 0;
};

/// A failed call gives this in place of a number. No node, edge, variable or expression has it.
inline constexpr uint32_t none = UINT32_MAX - 1;

class Graph : public Object<kildall_graph_free> {
 public:
  using Object::Object;
  explicit Graph(const Context &context, uint32_t node_count = 0)
      : Object(context, context.make(kildall_graph_new, node_count)) {}
  uint32_t add_node() { return ask(none, kildall_graph_add_nodes, 1u); }
  uint32_t add_edge(uint32_t from, uint32_t to) { return ask(none, kildall_graph_add_edge, from, to); }
  /// Returns the number of the first.
  uint32_t add_edges(Numbers from, Numbers to) {
    if (from.size != to.size) context().fail({KILDALL_ERROR_INVALID_ARGUMENT, "`from` and `to` differ in length", 0});
    return ask(none, kildall_graph_add_edges, from.data, to.data, from.size);
  }
  /// The edge keeps its number and its statements.
  void redirect_edge(uint32_t edge, uint32_t from, uint32_t to) { call(kildall_graph_redirect_edge, edge, from, to); }
  void remove_nodes(Numbers nodes) { call(kildall_graph_remove_nodes, nodes.data, nodes.size); }
  void remove_edges(Numbers edges) { call(kildall_graph_remove_edges, edges.data, edges.size); }
  void set_entries(Numbers nodes) { call(kildall_graph_set_entries, nodes.data, nodes.size); }
  void set_exits(Numbers nodes) { call(kildall_graph_set_exits, nodes.data, nodes.size); }
};

/// A view of a bit set that lies in the library. A fact must be below `size`.
template <class Word>
struct BasicBits {
  // Assigning to the view that a transfer gets would not change the set, so it does not compile.
  std::conditional_t<std::is_const_v<Word>, Word *, Word *const> words;
  uint32_t size;

  size_t word_count() const { return (size_t{size} + 63) / 64; }
  bool contains(uint32_t fact) const { return words[fact / 64] >> fact % 64 & 1; }
  void insert(uint32_t fact) const { words[fact / 64] |= uint64_t{1} << fact % 64; }
  void erase(uint32_t fact) const { words[fact / 64] &= ~(uint64_t{1} << fact % 64); }
  std::vector<uint32_t> facts() const {
    std::vector<uint32_t> result;
    for (uint32_t word = 0; word < word_count(); word++)
      for (uint32_t bit = 0; bit < 64 && words[word] >> bit; bit++)
        if (words[word] >> bit & 1) result.push_back(word * 64 + bit);
    return result;
  }
};
using Bits = BasicBits<uint64_t>;
using ConstBits = BasicBits<const uint64_t>;

/// A list of facts for each of several places, one list after another.
struct MemberLists {
  std::vector<uint32_t> offsets, facts;

  size_t size() const { return offsets.empty() ? 0 : offsets.size() - 1; }
  /// A view of one list.
  Numbers operator[](size_t index) const {
    Numbers list;
    list.data = facts.data() + offsets[index];
    list.size = offsets[index + 1] - offsets[index];
    return list;
  }
};

/// The bit set at one point of a solution, which must outlive its use. See Solution::cursor.
class BitsCursor : public Object<kildall_cursor_free> {
 public:
  BitsCursor(const Context &context, Handle handle, uint32_t fact_count)
      : Object(context, handle), fact_count_(fact_count) {}

  /// Says whether the point is reachable. A move within a place costs the statements passed, in either direction.
  bool seek(kildall_site site, uint32_t index, uint32_t offset) {
    return ask(0u, kildall_cursor_seek, site, index, offset);
  }
  bool contains(uint32_t fact) const { return ask(0u, kildall_cursor_contains, fact); }
  size_t count() const { return ask(size_t{0}, kildall_cursor_members, nullptr, size_t{0}); }
  std::vector<uint32_t> members() const {
    std::vector<uint32_t> facts(count());
    facts.resize(ask(size_t{0}, kildall_cursor_members, facts.data(), facts.size()));
    return facts;
  }
  /// Empty if the point is unreachable. It lasts until the cursor moves.
  std::optional<ConstBits> bits() const {
    auto words = ask<const uint64_t *>(nullptr, kildall_cursor_bits);
    return words ? std::optional(ConstBits{words, fact_count_}) : std::nullopt;
  }

 private:
  uint32_t fact_count_;
};

/// A value of a numeric domain.
class State : public Object<kildall_state_free> {
 public:
  using Object::Object;
  State copy() const { return State(context(), context().make(kildall_state_copy, get())); }
  bool join(const State &other) { return ask(0u, kildall_state_join, other.get()); }
  void assign(uint32_t variable, kildall_expr value) { call(kildall_state_assign, &variable, &value, size_t{1}); }
  void assume(kildall_expr condition) { call(kildall_state_assume, condition); }
  void forget(Numbers variables) { call(kildall_state_forget, variables.data, variables.size); }
  bool is_reachable() const { return ask(1u, kildall_state_reachable); }
  kildall_verdict verdict(kildall_expr condition) const {
    return ask<kildall_verdict>(KILDALL_VERDICT_UNKNOWN, kildall_state_verdict, condition);
  }
  /// Empty if no run gives it a value.
  std::optional<kildall_facts> facts(kildall_expr expr) const {
    kildall_facts result{};
    if (call(kildall_state_facts, expr, &result, sizeof result) && result.has_value) return result;
    return std::nullopt;
  }
  std::string text() const { return ask<const char *>("", kildall_state_text); }
};

/// A domain whose values are `Value`: Bits, State, or a class of yours. See `bit_sets`, `numeric` and `lattice`.
template <class Value>
struct Domain : Object<kildall_domain_free> {
  Domain(const Context &context, Handle handle)
      : Object(context, handle), fact_count(std::is_same_v<Value, Bits> ? ask(0u, kildall_domain_size) : 0) {}
  uint32_t fact_count;
};

inline Domain<Bits> bit_sets(const Context &context, kildall_join join, uint32_t fact_count) {
  return {context, context.make(kildall_domain_new_bits, join, fact_count)};
}

inline Domain<State> numeric(const Context &context, const std::string &name) {
  return {context, context.make(kildall_domain_new_numeric, name.c_str())};
}

namespace detail {

inline Core *core_of(const Context &context) { return context.core_.get(); }

template <template <class> class Operation, class T, class = void>
inline constexpr bool has = false;
template <template <class> class Operation, class T>
inline constexpr bool has<Operation, T, std::void_t<Operation<T>>> = true;

template <class T> using Join = decltype(std::declval<T &>().join(std::declval<const T &>()));
template <class T> using Meet = decltype(std::declval<T &>().meet(std::declval<const T &>()));
template <class T> using Widen = decltype(std::declval<T &>().widen(std::declval<const T &>()));
template <class T> using Narrow = decltype(std::declval<T &>().narrow(std::declval<const T &>()));
template <class T> using Bottom = decltype(T::bottom());
template <class T> using Top = decltype(T::top());
template <class T> using Hash = decltype(std::declval<const T &>().hash());
template <class T> using Text = decltype(std::declval<const T &>().text());

template <class T> T &as(void *value) { return *static_cast<T *>(value); }
template <class T> const T &as(const void *value) { return *static_cast<const T *>(value); }

template <class Body>
int32_t guard(void *core, Body &&body) {
  return as<Core>(core).guard(body);
}

// Runs an operation that either changes `value` or returns the result.
template <class T, class Operation>
void update(void *value, Operation operation) {
  if constexpr (std::is_same_v<std::remove_cv_t<decltype(operation())>, T>) as<T>(value) = operation();
  else operation();
}

// The lambdas of a problem. Its solutions share them, because queries run them again.
using Closures = std::vector<std::shared_ptr<void>>;

}  // namespace detail

/// The domain whose values are objects of `T`, which must be copyable and have `join(const T &)` and `==`.
/// The least value is `T::bottom()`, or else `T()`. These are used if `T` has them: `widen`, `narrow` and
/// `meet` like `join`, `T::top()`, `hash()`, and `text()` giving a std::string. An operation either changes
/// the object or returns a new `T`. A `join` that returns whether the object grew spares a copy and `==`.
template <class T>
Domain<T> lattice(const Context &context) {
  using namespace detail;
  static_assert(has<Join, T>, "a lattice needs the method join(const T &)");
  static_assert(alignof(T) <= 16, "values are aligned to 16 bytes");
  kildall_host_lattice table{};
  table.size = sizeof table;
  table.user_data = core_of(context);
  table.value_size = sizeof(T);
  table.bottom = [](void *core, void *value) {
    return guard(core, [&] {
      if constexpr (has<Bottom, T>) ::new (value) T(T::bottom());
      else ::new (value) T();
    });
  };
  table.join = [](void *core, void *value, const void *other, uint32_t *changed) {
    return guard(core, [&] {
      if constexpr (std::is_same_v<Join<T>, bool>) {
        *changed = as<T>(value).join(as<T>(other));
      } else {
        const T old = as<T>(value);
        update<T>(value, [&]() -> decltype(auto) { return as<T>(value).join(as<T>(other)); });
        *changed = !(old == as<T>(value));
      }
    });
  };
  if constexpr (!std::is_trivially_copyable_v<T>) {
    table.copy = [](void *core, void *value, const void *other) {
      return guard(core, [&] { ::new (value) T(as<T>(other)); });
    };
    table.drop = [](void *, void *value) noexcept { as<T>(value).~T(); };
  }
#define KILDALL_BIND_(Operation, name)                                                  \
  if constexpr (has<Operation, T>) {                                                    \
    table.name = [](void *core, void *value, const void *other) {                       \
      auto apply = [&]() -> decltype(auto) { return as<T>(value).name(as<T>(other)); }; \
      return guard(core, [&] { update<T>(value, apply); });                             \
    };                                                                                  \
  }
  KILDALL_BIND_(Widen, widen)
  KILDALL_BIND_(Narrow, narrow)
  KILDALL_BIND_(Meet, meet)
#undef KILDALL_BIND_
  if constexpr (has<Top, T>)
    table.top = [](void *core, void *value) { return guard(core, [&] { ::new (value) T(T::top()); }); };
  if constexpr (has<Hash, T>)
    table.hash = [](void *core, const void *value, uint64_t *hash) {
      return guard(core, [&] { *hash = static_cast<uint64_t>(as<T>(value).hash()); });
    };
  if constexpr (has<Text, T>)
    table.describe = [](void *core, const void *value, char *text, size_t capacity, size_t *length) {
      return guard(core, [&] {
        *length = static_cast<size_t>(std::snprintf(text, capacity, "%s", as<T>(value).text().c_str()));
      });
    };
  return {context, context.make(kildall_domain_new_host, &table)};
}

template <class Value>
class Problem;

template <class Value>
class Solution : public Object<kildall_solution_free> {
 public:
  /// For a solution that a function of kildall.h made of another, such as one calling context.
  Solution(const Solution &whole, Handle part) : Solution(whole.context(), part, whole.fact_count_, whole.closures_) {}

  /// The value at a point: a std::optional<ConstBits> or a `const Value *`, which is empty if the point is
  /// unreachable and lasts as long as the solution, or a State.
  auto at(kildall_site site, uint32_t index, uint32_t offset) const {
    if constexpr (std::is_same_v<Value, State>) {
      return State(context(), context().make(kildall_solution_state, get(), site, index, offset));
    } else if constexpr (std::is_same_v<Value, Bits>) {
      auto words = ask<const uint64_t *>(nullptr, kildall_solution_bits, site, index, 1u, offset);
      return words ? std::optional(ConstBits{words, fact_count_}) : std::nullopt;
    } else {
      return static_cast<const Value *>(ask<const void *>(nullptr, kildall_solution_values, site, index, 1u, offset));
    }
  }
  auto before(uint32_t node) const { return at(KILDALL_SITE_NODE, node, KILDALL_BEFORE); }
  auto after(uint32_t node) const { return at(KILDALL_SITE_NODE, node, KILDALL_AFTER); }

  /// For bit sets: the facts that hold at `offset` in each of `count` places, ascending. An unreachable place has none.
  /// Unlike `at`, these five make no dense row, so they are the way to read wide sets.
  MemberLists members(kildall_site site, uint32_t first, uint32_t count, uint32_t offset) const {
    return lists(site, first, count, offset, 1);
  }
  /// Likewise those that do not hold, which in a must-problem can be far fewer.
  MemberLists non_members(kildall_site site, uint32_t first, uint32_t count, uint32_t offset) const {
    return lists(site, first, count, offset, 0);
  }
  std::vector<uint32_t> counts(kildall_site site, uint32_t first, uint32_t count, uint32_t offset) const {
    std::vector<uint32_t> result(count);
    if (!call(kildall_solution_counts, site, first, count, offset, result.data())) result.assign(count, 0);
    return result;
  }
  bool contains(kildall_site site, uint32_t index, uint32_t offset, uint32_t fact) const {
    return ask(0u, kildall_solution_contains, site, index, offset, fact);
  }
  BitsCursor cursor() const & { return {context(), context().make(kildall_cursor_new, get()), fact_count_}; }
  BitsCursor cursor() const && = delete;

  /// Unlike a state's verdict, this looks at each path or calling context on its own.
  kildall_verdict verdict(kildall_site site, uint32_t index, uint32_t offset, kildall_expr condition) const {
    return ask<kildall_verdict>(KILDALL_VERDICT_UNKNOWN, kildall_solution_verdict, site, index, offset, condition);
  }
  std::vector<kildall_assertion> assertions() const {
    std::vector<kildall_assertion> found;
    auto list = [&] {
      return ask(size_t{0}, kildall_solution_assertions, found.data(), found.size(), sizeof(kildall_assertion));
    };
    found.resize(list());
    found.resize(list());
    return found;
  }
  uint64_t info(kildall_info which) const { return ask(uint64_t{0}, kildall_solution_info, which); }
  /// How it was found and why, as one sentence for people.
  std::string plan() const { return ask<const char *>("", kildall_solution_plan, nullptr); }
  bool check() const { return call(kildall_solution_check); }

 private:
  friend class Problem<Value>;
  friend Solution<Bits> solve_gen_kill(const Context &context, const kildall_gen_kill &problem);
  Solution(const Context &context, Handle handle, uint32_t fact_count, std::shared_ptr<detail::Closures> closures)
      : Object(context, handle), fact_count_(fact_count), closures_(std::move(closures)) {}

  // After a failure every list is empty.
  MemberLists lists(kildall_site site, uint32_t first, uint32_t count, uint32_t offset, uint32_t holds) const {
    MemberLists result{std::vector<uint32_t>(size_t{count} + 1), std::vector<uint32_t>(size_t{count} * 4)};
    auto list = [&] {
      result.facts.resize(ask(size_t{0}, kildall_solution_members, site, first, count, offset, holds,
                              result.offsets.data(), result.facts.data(), result.facts.size()));
    };
    size_t guess = result.facts.size();
    list();
    if (result.facts.size() > guess) list();
    if (result.facts.empty()) result.offsets.assign(result.offsets.size(), 0);
    return result;
  }

  uint32_t fact_count_;
  std::shared_ptr<detail::Closures> closures_;
};

/// Solves a whole gen/kill problem in one call.
[[nodiscard]] inline Solution<Bits> solve_gen_kill(const Context &context, const kildall_gen_kill &problem) {
  return {context, context.make(kildall_gen_kill_solve, &problem, sizeof problem), problem.fact_count, nullptr};
}

template <class Value>
class Problem : public Object<kildall_problem_free> {
 public:
  /// The graph must outlive the problem's use; the domain need not.
  Problem(const Graph &graph, const Domain<Value> &domain, kildall_direction direction)
      : Object(graph.context(), graph.context().make(kildall_problem_new, graph.get(), domain.get(), direction)),
        fact_count_(domain.fact_count) {}
  Problem(const Graph &&, const Domain<Value> &, kildall_direction) = delete;
  /// For a problem that has no lambdas, such as one from kildall_problem_load.
  Problem(const Context &context, Handle handle)
      : Object(context, handle),
        fact_count_(Domain<Value>(context, context.make(kildall_problem_domain, handle.value)).fact_count) {}

  /// It shares the lambdas that this one has so far.
  Problem copy() const {
    Problem result(context(), context().make(kildall_problem_copy, get()));
    if (closures_) result.closures_ = std::make_shared<detail::Closures>(*closures_);
    return result;
  }

  void add_gen_kill(kildall_site site, uint32_t index, Numbers gen, Numbers kill = {}) {
    call(kildall_problem_add_gen_kill, site, index, gen.data, gen.size, kill.data, kill.size);
  }

  /// Adds `transfer(uint32_t index, Value &value)`, which changes the value, to each of `count` places.
  /// It is kept until the problem and its solutions are gone.
  template <class Transfer>
  void add_transfer(kildall_site site, uint32_t first, uint32_t count, Transfer transfer) {
    auto *closure = keep(std::move(transfer));
    using Self = std::remove_pointer_t<decltype(closure)>;
    if constexpr (std::is_same_v<Value, State>) {
      kildall_state_transfer_fn run = [](void *self, kildall_site, uint32_t index, kildall_state handle) {
        const Context &owner = detail::as<Self>(self).context;
        State state(owner, Handle{handle});
        int32_t code = detail::as<Self>(self).run(index, state);
        if (state.get() == handle) state.release();
        // The transfer assigned another State to its argument.
        else if (code == 0)
          code = detail::core_of(owner)->guard([&] { owner.call(kildall_state_set, handle, state.get()); });
        return code;
      };
      call(kildall_problem_add_state_callback, site, first, count, run, closure);
    } else {
      kildall_value_transfer_fn run = [](void *self, kildall_site, uint32_t index, void *value) {
        if constexpr (std::is_same_v<Value, Bits>) {
          Bits bits{static_cast<uint64_t *>(value), detail::as<Self>(self).fact_count};
          return detail::as<Self>(self).run(index, bits);
        } else {
          return detail::as<Self>(self).run(index, detail::as<Value>(value));
        }
      };
      call(kildall_problem_add_value_callback, site, first, count, run, closure);
    }
  }

  void clear_statements(kildall_site site, uint32_t first, uint32_t count = 1) {
    call(kildall_problem_clear_statements, site, first, count);
  }

  uint32_t add_variable(kildall_type type, const char *name = nullptr) {
    return ask(none, kildall_problem_add_variable, type, name);
  }
  kildall_expr constant(kildall_type type, int64_t value) const {
    return ask(none, kildall_expr_constant, type, value);
  }
  kildall_expr any(kildall_type type) const { return ask(none, kildall_expr_any, type); }
  kildall_expr cast(kildall_type type, kildall_expr operand) const {
    return ask(none, kildall_expr_cast, type, operand);
  }
  kildall_expr expr(kildall_op op, kildall_expr a, kildall_expr b = none, kildall_expr c = none) const {
    return ask(none, kildall_expr_op, op, a, b, c);
  }
  void add_assign(kildall_site site, uint32_t index, uint32_t variable, kildall_expr value) {
    call(kildall_problem_add_assign, site, index, &variable, &value, size_t{1});
  }
  void add_assume(kildall_site site, uint32_t index, kildall_expr condition) {
    call(kildall_problem_add_assume, site, index, condition);
  }
  void add_assert(kildall_site site, uint32_t index, kildall_expr condition, uint32_t label) {
    call(kildall_problem_add_assert, site, index, condition, label);
  }

  void set_option(kildall_option option, uint64_t value) { call(kildall_problem_set_option, option, value); }

  /// Has `progress(uint64_t steps)` called at intervals. It cancels by throwing or by returning a code other than 0.
  template <class Progress>
  void set_progress(Progress progress) {
    kildall_progress_fn run = [](void *self, uint64_t steps) { return detail::as<Closure<Progress>>(self).run(steps); };
    call(kildall_problem_set_progress_callback, run, keep(std::move(progress)));
  }

  [[nodiscard]] Solution<Value> solve() const {
    return {context(), context().make(kildall_problem_solve, get()), fact_count_, closures_};
  }

 private:
  template <class Function>
  struct Closure {
    Context context;
    uint32_t fact_count;
    Function function;

    template <class... Arguments>
    int32_t run(Arguments &&...arguments) {
      return detail::core_of(context)->guard([&] { return function(arguments...); });
    }
  };

  template <class Function>
  Closure<Function> *keep(Function function) {
    auto closure = std::make_shared<Closure<Function>>(Closure<Function>{context(), fact_count_, std::move(function)});
    if (!closures_) closures_ = std::make_shared<detail::Closures>();
    closures_->push_back(closure);
    return closure.get();
  }

  uint32_t fact_count_;
  std::shared_ptr<detail::Closures> closures_;
};

}  // inline namespace
}  // namespace kildall

#endif  // KILDALL_HPP
