// Callbacks that are lawful until the host lets them fail, call back in or break a law.
// The host's lattices are sets of four elements.
#include <cstring>

#include "host.h"

namespace {

constexpr uint32_t FULL = 15;

Host &host_of(void *user_data) { return *static_cast<Host *>(user_data); }

uint32_t read(Host &host, const void *value) {
  return host.has_tiny_values ? 0 : *static_cast<const uint32_t *>(value);
}

// A broken law may also give a fact or an element that the domain lacks.
int32_t write(Host &host, void *value, uint32_t set) {
  if (host.breaks_law()) set = set % 3 ? set * 7 + 1 : ~set;
  if (!host.has_tiny_values) *static_cast<uint32_t *>(value) = set;
  return host.misbehave();
}

int32_t answer(Host &host, uint32_t *result, bool truth) {
  if (!host.breaks_law()) *result = truth;
  else if (!host.breaks_law()) *result = !truth;
  return host.misbehave();
}

int32_t take_ownership(Host &host, void *value, int32_t code) {
  if (code == 0) static_cast<Value *>(value)->owned = malloc(1), host.owning_values++;
  return code;
}

template <uint32_t SET, bool OWNS> int32_t make(void *user_data, void *value) {
  const int32_t code = write(host_of(user_data), value, SET);
  return OWNS ? take_ownership(host_of(user_data), value, code) : code;
}

int32_t copy(void *user_data, void *value, const void *other) {
  Host &host = host_of(user_data);
  return take_ownership(host, value, write(host, value, read(host, other)));
}

void drop(void *user_data, void *value) {
  host_of(user_data).misbehave();
  free(static_cast<Value *>(value)->owned);
  host_of(user_data).owning_values--;
}

int32_t unite(void *user_data, void *value, const void *other) {
  Host &host = host_of(user_data);
  const int32_t code = host.misbehave();
  return code ? code : write(host, value, read(host, value) | read(host, other));
}

int32_t intersect(void *user_data, void *value, const void *other) {
  Host &host = host_of(user_data);
  return write(host, value, read(host, value) & read(host, other));
}

int32_t leq(void *user_data, const void *a, const void *b, uint32_t *holds) {
  Host &host = host_of(user_data);
  return answer(host, holds, (read(host, a) & ~read(host, b)) == 0);
}

int32_t join(void *user_data, void *value, const void *other, uint32_t *changed) {
  Host &host = host_of(user_data);
  const int32_t code = answer(host, changed, (read(host, other) & ~read(host, value)) != 0);
  return code ? code : unite(user_data, value, other);
}

int32_t hash(void *user_data, const void *value, uint64_t *result) {
  Host &host = host_of(user_data);
  *result = read(host, value) + host.breaks_law();
  return host.misbehave();
}

int32_t describe(void *user_data, const void *value, char *text, size_t capacity, size_t *length) {
  Host &host = host_of(user_data);
  *length = size_t(snprintf(text, capacity, "%u", read(host, value)));
  if (host.breaks_law()) {
    const size_t lengths[] = {0, capacity, capacity + 1, SIZE_MAX, SIZE_MAX / 2};
    memset(text, 0xFF, capacity);
    *length = lengths[read(host, value) % 5];
  }
  return host.misbehave();
}

int32_t of_statement(void *user_data, kildall_site, uint32_t index, uint32_t, void *function) {
  return write(host_of(user_data), function, 1u << index % 4);
}

int32_t of_call(void *user_data, uint32_t, uint32_t, void *function) { return on_edit(user_data, function); }

// Applying a function must not give a finite lattice an element that it lacks.
int32_t apply(void *user_data, void *value, const void *) { return on_edit(user_data, value); }

} // namespace

kildall_host_lattice host_lattice(Host &host) {
  const auto maybe = [&](auto function) { return host.choices.one_in(3) ? nullptr : function; };
  const bool owns = !host.has_tiny_values && host.choices.one_in(2);
  kildall_host_lattice lattice{};
  lattice.user_data = &host;
  lattice.value_size = host.has_tiny_values ? host.choices.among<size_t>({0, 1, 3, (1 << 28) + 1, SIZE_MAX})
                                            : sizeof(Value) + host.choices.among({0, 1, 100});
  lattice.bottom = host.errs() ? nullptr : owns ? make<0, true> : make<0, false>;
  lattice.join = host.errs() ? nullptr : join;
  if (owns) lattice.copy = host.errs() ? nullptr : copy, lattice.drop = drop;
  lattice.leq = maybe(leq);
  lattice.widen = maybe(unite);
  lattice.narrow = maybe(intersect);
  lattice.top = maybe(owns ? make<FULL, true> : make<FULL, false>);
  lattice.meet = maybe(intersect);
  lattice.hash = maybe(hash);
  lattice.describe = maybe(describe);
  return lattice;
}

kildall_host_functions host_functions(Host &host) {
  const auto usually = [&](auto function) { return host.errs() ? nullptr : function; };
  return {0,
          &host,
          host.handle(LATTICE),
          usually(on_edit),
          usually(of_statement),
          usually(unite),
          usually(apply),
          host.choices.one_in(2) ? nullptr : of_call};
}

int32_t on_edit(void *user_data, void *value) {
  Host &host = host_of(user_data);
  return write(host, value, read(host, value));
}

int32_t on_value(void *user_data, kildall_site, uint32_t index, void *value) {
  Host &host = host_of(user_data);
  return write(host, value, read(host, value) | (host.family == Grammar::FINITE ? 0 : 1u << index % 4));
}

int32_t on_state(void *user_data, kildall_site, uint32_t, kildall_state state) {
  return host_of(user_data).misbehave({state});
}

int32_t on_progress(void *user_data, uint64_t) { return host_of(user_data).misbehave(); }

int32_t on_constraint(void *user_data, const kildall_constraint *constraint) {
  const int32_t code = host_of(user_data).misbehave();
  for (size_t at = 0; at <= constraint->count; at++)
    if (!constraint->decimals[at][0]) finding("a constraint has an empty number", "");
  return code;
}

int32_t on_merge(void *user_data, uint32_t, const kildall_state *arguments, size_t count, kildall_state result) {
  Host &host = host_of(user_data);
  for (size_t at = 0; at < count; at++)
    if (allowed(host.context, kildall_state_join(host.context, result, arguments[at], nullptr))) return 1;
  return host.misbehave({count ? arguments[0] : result, result});
}

int32_t on_step(void *user_data, const kildall_trace_step *step) {
  return host_of(user_data).misbehave({step->entering, step->leaving});
}

int32_t on_call_value(void *user_data, uint32_t, uint32_t, void *value, const void *caller) {
  return apply(user_data, value, caller);
}

int32_t on_call_state(void *user_data, uint32_t, uint32_t, kildall_state state, kildall_state caller) {
  return host_of(user_data).misbehave({caller, state});
}
