// The calls that make, change and free graphs, domains and problems.
#include <algorithm>
#include <cstring>

#include "actions.h"

void load_problem(Host &host) {
  const char *text = host.text(Grammar(host.choices, host.family, host.has_procedures).file());
  const size_t size = text ? strlen(text) : 1;
  if (!CALL(problem_load, host.name(), text, size, host.choices.one_in(16) ? A_DOMAIN : 0, host.made(GRAPH),
            host.made(PROBLEM)))
    return;
  if (host.family != Grammar::NUMBERS) {
    if (host.has_procedures && host.choices.one_in(2))
      CALL(problem_set_option, A_PROBLEM, KILDALL_OPTION_CALLS, KILDALL_CALL_METHOD_FUNCTIONAL);
    return;
  }
  host.conditions.clear();
  host.numbers = {0, 1, 2};
  kildall_expr made;
  if (CALL(expr_parse, A_PROBLEM, KILDALL_NONE, host.phrase("$c"), &made)) host.conditions.push_back(made);
}

static void set_functions(Host &host) {
  const size_t size = host.size(sizeof(kildall_host_functions));
  auto *functions = host.records<kildall_host_functions>(1, size < 8 ? 8 : size, host_functions);
  if (functions) functions->size = size;
  if (CALL(problem_set_functions, A_PROBLEM, functions))
    CALL(problem_set_option, A_PROBLEM, KILDALL_OPTION_CALLS, KILDALL_CALL_METHOD_FUNCTIONAL);
}

// Often also puts a problem on it.
void new_host_domain(Host &host) {
  const size_t size = host.size(sizeof(kildall_host_lattice));
  auto *lattice = host.records<kildall_host_lattice>(1, size < 8 ? 8 : size, host_lattice);
  if (lattice) lattice->size = size;
  if (!CALL(domain_new_host, lattice, host.made(LATTICE)) || host.choices.one_in(4)) return;
  if (host.choices.one_in(3)) {
    const uint32_t combinator = host.choices.below(3), count = combinator == KILDALL_COMBINATOR_PRODUCT ? 2 : 1;
    CALL(domain_new_combined, combinator, EACH(kildall_domain, count, handle(LATTICE)), count, host.made(LATTICE));
  }
  if (host.choices.one_in(2)) {
    CALL(problem_new, A_GRAPH, A_DOMAIN, host.up_to(2), host.made(PROBLEM));
    CALL(problem_add_value_callback, A_PROBLEM, KILDALL_SITE_NODE, 0, 4, CALLBACK(on_value));
    return;
  }
  const kildall_problem problem = A_PROBLEM;
  const kildall_site site = host.choices.below(2);
  for (kildall_site other : {KILDALL_SITE_NODE, KILDALL_SITE_EDGE})
    for (uint32_t index = 0; index < 12 && CALL(problem_clear_statements, problem, other, index, 1);) index++;
  CALL(problem_add_value_callback, problem, site, 0, 3, CALLBACK(on_value));
  if (host.has_procedures)
    CALL(problem_add_text, problem, KILDALL_SITE_EDGE, host.up_to(5), KILDALL_NONE, host.text("call f()"));
  CALL(problem_set_domain, problem, A_DOMAIN);
  if (host.has_procedures && host.choices.one_in(2)) set_functions(host);
}

namespace {

void new_finite(Host &host) {
  const uint32_t elements = host.choices.below(6), pairs = host.choices.one_in(2) ? 4 : host.choices.below(5);
  const uint32_t diamond[2][4] = {{0, 0, 1, 2}, {1, 2, 3, 3}};
  const bool is_diamond = elements == 4 && pairs == 4;
  CALL(domain_new_finite, elements, EACH(const char *, elements, name()), is_diamond ? diamond[0] : host.indices(pairs),
       is_diamond ? diamond[1] : host.indices(pairs), pairs, host.made(LATTICE));
}

void set_option(Host &host) {
  const uint32_t option = host.up_to(14);
  uint64_t value = host.choices.one_in(8) ? uint64_t(host.literal()) : host.up_to(5);
  if (option == KILDALL_OPTION_MAX_STEPS) value = host.choices.below(MAX_STEPS);
  if (option == KILDALL_OPTION_MAX_BYTES) value = MAX_BYTES >> host.choices.below(20);
  if (option == KILDALL_OPTION_SOLUTION) value += KILDALL_SOLUTION_KIND_LEAST_FIXPOINT;
  if (option == KILDALL_OPTION_STRATEGY) value += KILDALL_STRATEGY_WORKLIST;
  if (option == KILDALL_OPTION_CALLS)
    value += host.choices.one_in(3) ? KILDALL_CALL_METHOD_STRINGS : KILDALL_CALL_METHOD_TABULATION;
  CALL(problem_set_option, A_PROBLEM, option, value);
}

// The facts are as many as any offset asks for.
void add_lists(Host &host) {
  const uint32_t count = host.choices.below(4);
  const auto offsets = [&] {
    uint32_t *items = host.indices(count + 1);
    for (uint32_t at = 0; items && at <= count; at++) items[at] %= 7;
    return items;
  };
  CALL(problem_add_gen_kill_lists, A_PROBLEM, PLACE, count, offsets(), EACH(uint32_t, 6, index()), offsets(),
       EACH(uint32_t, 6, index()));
}

// In any form, or with a field missing. The arrays are as long as any offset and any form asks for.
kildall_sets sets(Host &host, uint32_t count, uint32_t fact_count) {
  const uint32_t form = host.choices.below(4), width = (fact_count + 63) / 64;
  if (form == 0) return {};
  if (form == 1) {
    uint64_t *words = host.out<uint64_t>(count * width);
    for (uint32_t at = 0; words && at < count * width; at += 1 + width / 3) words[at] = host.up_to(16);
    return {nullptr, nullptr, words};
  }
  uint32_t *offsets = host.out<uint32_t>(count + 1), *items = host.out<uint32_t>(6);
  for (uint32_t at = 1; offsets && at <= count; at++)
    offsets[at] = host.errs() ? host.choices.below(7) : std::min(offsets[at - 1] + host.choices.below(3), 6u);
  for (uint32_t at = 0; items && at < 6; at++) items[at] = host.up_to(std::max(form == 2 ? fact_count : width, 1u));
  // Without offsets and items, the words would be taken for whole sets.
  const bool has_words = form == 3 && (offsets || items);
  return {offsets, items, has_words ? EACH(uint64_t, 6, up_to(16)) : nullptr};
}

kildall_gen_kill gen_kill(Host &host) {
  const uint32_t nodes = 4 + host.choices.below(3), edges = host.choices.below(5);
  const uint32_t facts = host.choices.among({4, 0, 68, 260, 5000, 60000});
  const uint32_t starts = host.choices.below(2), boundary = host.choices.below(2);
  return {host.up_to(2),
          host.up_to(2),
          nodes,
          facts,
          host.indices(edges),
          EACH(uint32_t, edges, index()),
          edges,
          sets(host, nodes, facts),
          sets(host, nodes, facts),
          sets(host, edges, facts),
          sets(host, edges, facts),
          starts ? host.indices(starts) : nullptr,
          starts,
          host.indices(boundary),
          boundary};
}

void solve_gen_kill(Host &host) {
  const size_t size = host.size(sizeof(kildall_gen_kill));
  if (CALL(gen_kill_solve, host.records(1, size, gen_kill), size, host.made(SOLUTION)))
    CALL(solution_check, A_SOLUTION);
}

kildall_instruction instruction(Host &host) {
  const auto operand = [&]() -> kildall_expr { return host.choices.one_in(4) ? KILDALL_EXPR_LITERAL : host.expr(); };
  return {PLACE,
          host.variable(),
          host.op() | (host.choices.one_in(3) ? host.choices.below(8) << 16 : 0),
          {operand(), operand(), operand()},
          host.errs(),
          host.literal()};
}

kildall_procedure procedure(Host &host) {
  const uint32_t count = host.choices.below(3);
  return {host.name(), host.up_to(8), host.up_to(8), host.indices(count), count, host.up_to(2), host.variable()};
}

kildall_call call(Host &host) {
  const uint32_t targets = host.choices.below(3), arguments = host.choices.below(2);
  return {PLACE,
          host.indices(targets),
          targets,
          EACH(kildall_expr, arguments, expr()),
          arguments,
          host.up_to(2),
          arguments ? host.up_to(2) : 0u,
          host.variable(),
          host.errs()};
}

// If a problem can be solved, its dump loads.
void dump(Host &host) {
  const char *text;
  const kildall_problem original = A_PROBLEM;
  if (!CALL(problem_dump, original, &text)) return;
  const std::string file = text;
  kildall_graph graph;
  kildall_problem problem;
  const kildall_status status =
      kildall_problem_load(host.context, nullptr, file.data(), file.size(), 0, &graph, &problem);
  if (allowed(host.context, status) != KILDALL_OK) {
    const std::string message = kildall_context_message(host.context);
    if (CALL(problem_solve, original, host.made(SOLUTION))) finding(message, file);
    return;
  }
  must(host.context, kildall_problem_free(host.context, problem));
  must(host.context, kildall_graph_free(host.context, graph));
}

// Whatever fails in a solve or in its callbacks, the context says so exactly if there is no solution.
void solve_keeping_failures(Host &host) {
  kildall_context *context = host.context;
  const kildall_problem problem = A_PROBLEM;
  if (!CALL(context_keep_failure, 1)) return;
  kildall_solution solution = 1;
  const kildall_status status = allowed(context, kildall_problem_solve(context, problem, &solution));
  if (status != kildall_context_status(context) || (status == KILDALL_OK) != (solution != 0))
    finding("a solve disagrees with the kept failure", kildall_context_message(context));
  must(context, kildall_solution_free(context, solution));
  must(context, kildall_context_clear_failure(context));
  must(context, kildall_context_keep_failure(context, 0));
}

} // namespace

const std::vector<Action> building_actions = {
    load_problem,
    new_host_domain,
    new_finite,
    set_option,
    set_option,
    set_option,
    add_lists,
    set_functions,
    dump,
    solve_gen_kill,
    solve_keeping_failures,
    DO(context_spare_bytes, OUT(uint64_t)),
    ACTION(allowed(host.context, kildall_context_release_memory(host.context))),
    DO(graph_new, host.up_to(9), host.made(GRAPH)),
    DO(graph_free, host.victim(GRAPH)),
    DO(graph_add_nodes, A_GRAPH, host.up_to(3), OUT(uint32_t)),
    DO(graph_add_edge, A_GRAPH, host.up_to(6), host.up_to(6), OUT(uint32_t)),
    DO(graph_add_edges, A_GRAPH, host.indices(n), host.indices(n), n, OUT(uint32_t)),
    DO(graph_redirect_edge, A_GRAPH, host.up_to(6), host.up_to(6), host.up_to(6)),
    DO(graph_remove_nodes, A_GRAPH, host.indices(n), n),
    DO(graph_remove_edges, A_GRAPH, host.indices(n), n),
    DO(graph_set_entries, A_GRAPH, host.indices(n), host.errs() ? SIZE_MAX : n),
    DO(graph_set_exits, A_GRAPH, host.indices(n), n),
    DO(graph_set_node_names, A_GRAPH, host.index(), n, EACH(const char *, n, name())),
    DO(domain_new_bits, host.up_to(2),
       host.has_tiny_values ? host.up_to(2) : host.choices.among({1, 4, 4, 64, 65, 300, 5000}), host.made(LATTICE)),
    DO(domain_new_numeric, host.text(numeric_domain_name(host.choices)), host.made(LATTICE)),
    DO(domain_new_combined, host.up_to(3), EACH(kildall_domain, n, handle(LATTICE)), n, host.made(LATTICE)),
    DO(domain_free, host.victim(LATTICE)),
    DO(problem_new, A_GRAPH, A_DOMAIN, host.up_to(2), host.made(PROBLEM)),
    DO(problem_copy, A_PROBLEM, host.made(PROBLEM)),
    DO(problem_free, host.victim(PROBLEM)),
    DO(problem_set_domain, A_PROBLEM, A_DOMAIN),
    DO(problem_set_thresholds, A_PROBLEM, EACH(int64_t, n, literal()), n),
    DO(problem_set_widening_points, A_PROBLEM, host.indices(n), n),
    DO(problem_set_progress_callback, A_PROBLEM, CALLBACK(on_progress)),
    DO(problem_add_gen_kill, A_PROBLEM, PLACE, host.indices(n), n, host.indices(1), 1),
    ACTION(const size_t words = host.choices.among({1, 1, 2, 0, 4});
           CALL(problem_add_gen_kill_words, A_PROBLEM, PLACE, n, EACH(uint64_t, n *words, up_to(16)),
                EACH(uint64_t, n *words, up_to(16)), words)),
    DO(problem_add_value_callback, A_PROBLEM, PLACE, host.up_to(3), CALLBACK(on_value)),
    DO(problem_add_state_callback, A_PROBLEM, PLACE, host.up_to(3), CALLBACK(on_state)),
    DO(problem_clear_statements, A_PROBLEM, PLACE, host.up_to(3)),
    DO(problem_add_variable, A_PROBLEM, host.type(), host.name(), OUT(uint32_t)),
    DO(problem_add_variables, A_PROBLEM, EACH(kildall_type, n, type()), EACH(const char *, n, name()), n,
       OUT(uint32_t)),
    DO(problem_add_assign, A_PROBLEM, PLACE, host.indices(n), EACH(kildall_expr, n, expr()), n),
    DO(problem_add_assume, A_PROBLEM, PLACE, host.condition()),
    DO(problem_add_assert, A_PROBLEM, PLACE, host.condition(), host.index()),
    DO(problem_add_instruction, A_PROBLEM, PLACE, host.variable(), host.op(), host.expr(), host.expr(), host.expr()),
    ACTION(const size_t size = host.size(sizeof(kildall_instruction));
           CALL(problem_add_instructions, A_PROBLEM, host.records(n, size, instruction), n, size)),
    ACTION(const uint32_t elements = host.choices.among({4, 4, 5, 0, 1});
           CALL(problem_add_tables, A_PROBLEM, PLACE, n, EACH(uint32_t, n *elements, index()), elements)),
    DO(problem_set_merge, A_PROBLEM, host.index(), host.up_to(3), host.up_to(2)),
    DO(problem_set_merge_callback, A_PROBLEM, host.index(), host.up_to(3), CALLBACK(on_merge)),
    DO(problem_set_trace_callback, A_PROBLEM, CALLBACK(on_step)),
    ACTION(const size_t size = host.size(sizeof(kildall_procedure));
           CALL(problem_add_procedures, A_PROBLEM, host.records(n, size, procedure), n, size, OUT(uint32_t))),
    DO(problem_add_locals, A_PROBLEM, host.procedure(), host.indices(n), n),
    DO(problem_set_roots, A_PROBLEM, host.indices(n), n),
    ACTION(const size_t size = host.size(sizeof(kildall_call));
           CALL(problem_add_calls, A_PROBLEM, host.records(n, size, call), n, size, OUT(uint32_t))),
    DO(problem_set_call_value_callback, A_PROBLEM, host.up_to(4), CALLBACK(on_call_value)),
    DO(problem_set_call_state_callback, A_PROBLEM, host.up_to(4), CALLBACK(on_call_state)),
    DO(problem_add_text, A_PROBLEM, PLACE, host.procedure(), host.phrase("$S")),
};
