// Runs a sequence of calls and judges each. With TRACE set, it prints them.
#include "host.h"

#include <sys/mman.h>

#include <algorithm>
#include <cstring>

namespace {

const bool is_traced = getenv("TRACE") != nullptr;
constexpr unsigned MAX_ACTIONS = 200, MAX_NESTED_ACTIONS = 100, MAX_DEPTH = 3, SLOTS = 256;
// A whole number of pages on any machine.
constexpr size_t SLOT_BYTES = 1 << 16;

char *guarded_slots() {
  void *slots = mmap(nullptr, SLOTS * 2 * SLOT_BYTES, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (slots == MAP_FAILED) perror("mmap"), exit(2);
  for (size_t slot = 0; slot < SLOTS; slot++)
    mprotect(static_cast<char *>(slots) + slot * 2 * SLOT_BYTES, SLOT_BYTES, PROT_READ | PROT_WRITE);
  return static_cast<char *>(slots);
}

} // namespace

Host::Host(Choices source) : choices(source), callback_choices(choices.byte()) {
  family = choices.among({Grammar::NUMBERS, Grammar::BITS, Grammar::NUMBERS, Grammar::FINITE});
  has_procedures = choices.one_in(3);
  has_tiny_values = choices.one_in(16);
  usual_type =
      choices.among({KILDALL_TYPE_INT, KILDALL_TYPE_SIGNED + 8, KILDALL_TYPE_UNSIGNED + 64, KILDALL_TYPE_SIGNED + 1});
  mischief_odds = choices.among({0, 200, 32, 4});
  must(nullptr, kildall_context_new(&context));
  must(nullptr, kildall_context_new(&other_context));
  must(other_context, kildall_graph_new(other_context, 1, &foreign_graph));
}

Host::~Host() {
  if (is_traced) fprintf(stderr, "kildall_context_free\n");
  must(context, kildall_context_free(context));
  must(other_context, kildall_context_free(other_context));
  if (owning_values != 0) finding("values were not dropped exactly once", std::to_string(owning_values));
}

void Host::act() {
  const unsigned slots = used_slots;
  // Most of what a callback may do is to ask.
  const auto &actions = choices.below(depth ? 8 : 2) == 0 ? building_actions : asking_actions;
  if (depth == 0 && choices.one_in(8)) solve(*this);
  else actions[choices.below(actions.size())](*this);
  used_slots = slots;
}

void Host::begin_call(const char *name, const Argument *arguments, size_t count) {
  pending.nested_actions = nested_actions;
  if (!is_traced) return;
  fprintf(stderr, "%*s%s", int(4 * depth), "", name);
  for (size_t at = 0; at < count; at++) fprintf(stderr, " %llx", static_cast<unsigned long long>(arguments[at].bits));
  fputc('\n', stderr);
}

bool Host::end_call(const char *name, kildall_status status) {
  const Pending asked = std::exchange(pending, {});
  if (allowed(context, status) != KILDALL_OK) {
    const std::string message = kildall_context_message(context);
    if (is_traced) fprintf(stderr, "%*s  ! %s\n", int(4 * depth), "", message.c_str());
    // The message is that of the first failure.
    if (kildall_context_status(context) == status) return false;
    if (message.rfind(name, 0) != 0) finding("a message does not name its call", name + (": " + message));
    if (status == KILDALL_ERROR_CHECK_FAILED && !has_misbehaved) finding(message, "");
    // A callback's own calls may have changed something.
    if (nested_actions != asked.nested_actions) return false;
    for (const Seen &seen : asked.seen) {
      const std::string now = describe(seen.kind, seen.handle);
      if (now != seen.description)
        finding("a failed call changed an object: " + message, seen.description + "\n" + now);
    }
    return false;
  }
  for (const char **text : asked.texts)
    if (text && *text && strlen(*text) > 0 && is_traced) fprintf(stderr, "%s\n", *text);
  for (auto [kind, place] : asked.made) {
    if (!place) continue;
    live[kind].push_back(*place);
    if (kind == PROBLEM) set_small_budgets(context, *place);
  }
  if (auto [kind, freed] = asked.victim; freed != 0) {
    live[kind].erase(std::remove(live[kind].begin(), live[kind].end(), freed), live[kind].end());
    stale[kind].push_back(freed);
  }
  return true;
}

// All that can be seen of an object that can change.
std::string Host::describe(Kind kind, uint64_t handle) {
  std::string description;
  const char *text = "";
  uint32_t count = 0, edges = 0, number = 0, to = 0;
  const auto note = [&](kildall_status status) {
    description += " " + std::to_string(allowed(context, status));
    if (status == KILDALL_OK) description += ":" + std::to_string(number) + ":" + text;
    text = "";
    return status == KILDALL_OK;
  };
  is_observing = true;
  if (kind == STATE) note(kildall_state_text(context, handle, &text));
  if (kind == GRAPH && note(kildall_graph_size(context, handle, &count, &edges))) {
    for (uint32_t node = 0; node < count; node++) note(kildall_graph_node_name(context, handle, node, &text));
    for (uint32_t edge = 0; edge < edges; edge++) note(kildall_graph_edge_ends(context, handle, edge, &number, &to));
  }
  if (kind == PROBLEM && !note(kildall_problem_dump(context, handle, &text))) {
    // Even a solve that fails may add variables of its own, which no host can use.
    note(kildall_problem_variable_count(context, handle, &count));
    for (uint32_t variable = 0; variable < count; variable++)
      if (kildall_problem_variable(context, handle, variable, nullptr, &text) == KILDALL_OK) note(KILDALL_OK);
    note(kildall_problem_procedure_count(context, handle, &number));
    for (uint32_t place = 0; place < 12; place++)
      note(kildall_problem_statement_count(context, handle, place / 4, place % 4, &number));
  }
  is_observing = false;
  return description;
}

bool Host::breaks_law() {
  const bool does = !is_observing && mischief_odds != 0 && callback_choices.one_in(mischief_odds);
  has_misbehaved |= does;
  return does;
}

int32_t Host::misbehave(std::initializer_list<kildall_state> lent) {
  if (!breaks_law()) return 0;
  if (callback_choices.one_in(4)) return callback_choices.among({1, -1, INT32_MIN});
  if (depth == MAX_DEPTH || nested_actions >= MAX_NESTED_ACTIONS) return 0;
  const kildall_status kept = kildall_context_status(context);
  if (kildall_context_free(context) != (kept ? kept : KILDALL_ERROR_REENTERED))
    finding("a callback freed its context", "");
  must(other_context, kildall_graph_add_nodes(other_context, foreign_graph, 1, nullptr));
  // The lent states stay in the list, to be used too late.
  live[STATE].insert(live[STATE].end(), lent);
  const Choices outer_choices = std::exchange(choices, Choices(callback_choices.below(1 << 16)));
  Pending outer = std::exchange(pending, {});
  depth++;
  for (int count = 0; count < 6; count++) nested_actions++, act();
  depth--;
  pending = std::move(outer);
  choices = outer_choices;
  return 0;
}

uint64_t Host::wrong_handle(Kind kind) {
  const auto &items = choices.one_in(2) ? stale[kind] : live[choices.below(KINDS)];
  const uint64_t some = items.empty() ? 0 : items[choices.below(items.size())];
  return choices.among({some, some, some, some ^ uint64_t(1) << choices.below(64), foreign_graph, UINT64_MAX});
}

uint64_t Host::handle(Kind kind) {
  const auto &items = live[kind];
  if (items.empty() || errs()) return wrong_handle(kind);
  const size_t age = choices.one_in(kind == STATE || kind == LATTICE ? 2 : 8) ? choices.below(4) : 0;
  const uint64_t chosen = items[items.size() - 1 - age % items.size()];
  // Describing is slow, so only some calls are watched.
  if (depth == 0 && choices.one_in(2)) pending.seen.push_back({kind, chosen, describe(kind, chosen)});
  return chosen;
}

uint64_t Host::victim(Kind kind) {
  // Without its last object of a kind, little of a sequence would get far.
  const bool is_spared = live[kind].size() == 1 && !choices.one_in(8);
  pending.victim = {kind, is_spared ? 0 : handle(kind)};
  return pending.victim.second;
}

uint64_t *Host::made(Kind kind) { return pending.made.emplace_back(kind, out<uint64_t>()).second; }

const char **Host::text_out() { return pending.texts.emplace_back(out<const char *>()); }

void *Host::memory(size_t bytes) {
  static char *const slots = guarded_slots();
  if (used_slots == SLOTS || bytes > SLOT_BYTES) fprintf(stderr, "the fuzzer's own memory is used up\n"), exit(2);
  return memset(slots + (2 * used_slots++ + 1) * SLOT_BYTES - bytes, 0, bytes);
}

// Large numbers are past every limit, because large legal problems would only be slow.
uint32_t Host::up_to(uint32_t usual_bound) {
  if (!errs()) return choices.below(usual_bound);
  return choices.among<uint32_t>(
      {usual_bound, usual_bound + 1, 63, 64, INT32_MAX, 1u << 31, UINT32_MAX - 1, UINT32_MAX});
}

uint32_t Host::recent(const std::vector<uint32_t> &items) {
  if (items.empty() || errs()) return up_to(8) | choices.below(4) << 30;
  return items[items.size() - 1 - choices.below(6) % items.size()];
}

uint32_t Host::type() {
  if (!choices.one_in(4)) return usual_type;
  const uint32_t base =
      choices.among({KILDALL_TYPE_SIGNED, KILDALL_TYPE_UNSIGNED, KILDALL_TYPE_INT, KILDALL_TYPE_CONDITION});
  return base + choices.among({0, 1, 2, 8, 32, 63, 64, 65});
}

uint32_t Host::op() {
  const uint32_t plain = up_to(KILDALL_OP_TRAILING_ZEROS + 1);
  return choices.one_in(4) ? plain | choices.below(16) << 8 : plain;
}

int64_t Host::literal() {
  return choices.among<int64_t>({0, 1, 2, -1, 7, 63, 64, 255, INT32_MIN, INT64_MIN, INT64_MAX});
}

size_t Host::size(size_t right) {
  return errs() ? choices.among<size_t>({0, 1, right - 8, right - 1, right + 1, right + 8, 4096, SIZE_MAX}) : right;
}

const char *Host::name() {
  return text(
      choices.among({"x",        "y", "A",    "main", "f",    "",    "n1", "v0",  "a b",    "1",     "_",  "\"\\\n#",
                     "\xFF\xC3", "é", "true", "none", "call", "min", "u8", "a.b", "bottom", "entry", "not"}));
}

const char *Host::text(const std::string &content) {
  char *copy = out<char>(content.size() + 1);
  if (!copy) return nullptr;
  content.copy(copy, content.size());
  if (!content.empty() && errs()) {
    const size_t at = choices.below(content.size());
    copy[at] = char(choices.byte());
  }
  if (is_traced) fprintf(stderr, "%*s  \"%s\"\n", int(4 * depth), "", copy);
  return copy;
}

uint32_t *Host::indices(size_t count) {
  uint32_t *items = out<uint32_t>(count), next = choices.below(2);
  for (size_t at = 0; items && at < count; at++) items[at] = choices.one_in(4) ? index() : next++;
  return items;
}

extern "C" int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  Host host(Choices(data, size));
  load_problem(host);
  if (host.choices.one_in(4)) new_host_domain(host);
  if (!host.choices.one_in(8)) solve(host);
  for (unsigned count = 0; count < MAX_ACTIONS && !host.choices.is_spent(); count++) host.act();
  return 0;
}

std::string seeded_input(uint64_t seed) {
  Choices choices(seed);
  std::string bytes(1200, 0);
  for (char &byte : bytes) byte = char(choices.byte());
  return bytes;
}
