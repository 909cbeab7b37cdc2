// The calls that solve, read, and compute with expressions and states.
#include "actions.h"

void solve(Host &host) {
  if (!CALL(problem_solve, A_PROBLEM, host.made(SOLUTION))) return;
  CALL(solution_check, A_SOLUTION);
  CALL(solution_state, A_SOLUTION, POINT, host.made(STATE));
}

// Keeps the expression that a call makes in `pool`.
#define MAKE(pool, ...) ACTION(kildall_expr made; if (CALL(__VA_ARGS__, &made)) host.pool.push_back(made))
#define WITH_FACTS(count, ...)                                                                                         \
  ACTION(const size_t size = host.size(sizeof(kildall_facts));                                                         \
         CALL(__VA_ARGS__, host.records<kildall_facts>(count, size, nullptr), size))
#define CONTEXT host.procedure(), host.up_to(2)

const std::vector<Action> asking_actions = {
    ACTION(if (!*kildall_version() || !*kildall_status_name(host.up_to(22))) finding("an empty name", "");
           if (kildall_context_host_code(host.context) && !*kildall_context_message(host.context))
               finding("a host's code without a message", "")),
    DO(graph_node_name, A_GRAPH, host.index(), host.text_out()),
    DO(graph_size, A_GRAPH, OUT(uint32_t), OUT(uint32_t)),
    DO(graph_edge_ends, A_GRAPH, host.index(), OUT(uint32_t), OUT(uint32_t)),
    DO(graph_node_edges, A_GRAPH, host.index(), host.up_to(2), host.out<uint32_t>(n), n, OUT(size_t)),
    DO(graph_find_node, A_GRAPH, host.name(), OUT(uint32_t)),
    DO(domain_name, A_DOMAIN, host.text_out()),
    DO(domain_size, A_DOMAIN, OUT(uint32_t)),
    DO(domain_dot, A_DOMAIN, host.text_out()),
    DO(problem_domain, A_PROBLEM, host.made(LATTICE)),
    DO(problem_statement_count, A_PROBLEM, PLACE, OUT(uint32_t)),
    DO(problem_variable_count, A_PROBLEM, OUT(uint32_t)),
    DO(problem_variable, A_PROBLEM, host.variable(), OUT(kildall_type), host.text_out()),
    DO(problem_find_variable, A_PROBLEM, host.procedure(), host.name(), OUT(uint32_t)),
    DO(problem_procedure_count, A_PROBLEM, OUT(uint32_t)),
    DO(problem_procedure, A_PROBLEM, host.procedure(), host.text_out(), OUT(uint32_t), OUT(uint32_t)),
    DO(problem_direction, A_PROBLEM, OUT(kildall_direction)),
    DO(problem_parameters, A_PROBLEM, host.procedure(), host.out<uint32_t>(n), n, OUT(size_t)),
    DO(problem_roots, A_PROBLEM, host.out<uint32_t>(n), n, OUT(size_t)),
    DO(problem_call_place, A_PROBLEM, host.index(), OUT(kildall_site), OUT(uint32_t)),
    DO(problem_call_targets, A_PROBLEM, host.index(), host.out<uint32_t>(n), n, OUT(size_t)),
    // It is slow.
    ACTION(if (host.choices.one_in(8)) CALL(problem_check_laws, A_PROBLEM, EACH(kildall_state, n, handle(STATE)), n,
                                            host.up_to(2), host.out<kildall_outcome>(5 * n), 5 * n, host.text_out())),
    MAKE(numbers, expr_constant, A_PROBLEM, host.type(), host.literal()),
    MAKE(numbers, expr_any, A_PROBLEM, host.type()),
    MAKE(numbers, expr_cast, A_PROBLEM, host.type(), n ? host.expr() : host.condition()),
    MAKE(numbers, expr_op, A_PROBLEM, host.op(), n ? host.expr() : host.condition(), host.expr(), host.expr()),
    MAKE(conditions, expr_op, A_PROBLEM, KILDALL_OP_NOT + n, host.condition(), host.condition(), 0),
    MAKE(conditions, expr_op, A_PROBLEM, KILDALL_OP_EQ + host.up_to(6) + (n << 8), host.expr(), host.expr(), 0),
    MAKE(conditions, expr_one_of, A_PROBLEM, host.expr(), EACH(int64_t, n, literal()), n),
    MAKE(numbers, expr_parse, A_PROBLEM, host.procedure(), host.phrase("$e")),
    MAKE(conditions, expr_parse, A_PROBLEM, host.procedure(), host.phrase("$c")),
    DO(solution_free, host.victim(SOLUTION)),
    DO(solution_info, A_SOLUTION, host.up_to(6), OUT(uint64_t)),
    DO(solution_bits, A_SOLUTION, PLACE, n, host.offset(), host.out<const uint64_t *>(n)),
    DO(solution_members, A_SOLUTION, PLACE, n, host.offset(), host.up_to(2), host.out<uint32_t>(n + 1),
       host.out<uint32_t>(2 * n), 2 * n, OUT(size_t)),
    DO(solution_counts, A_SOLUTION, PLACE, n, host.offset(), host.out<uint32_t>(n)),
    DO(solution_contains, A_SOLUTION, POINT, host.index(), OUT(uint32_t)),
    ACTION(if (CALL(cursor_new, A_SOLUTION, host.made(CURSOR))) CALL(cursor_seek, A_CURSOR, POINT, OUT(uint32_t))),
    // Several moves in one place go with the flow and against it.
    ACTION(const uint32_t site = host.site(), index = host.index();
           for (uint32_t move = 0; move <= n; move++)
               CALL(cursor_seek, A_CURSOR, site, index, host.offset(), OUT(uint32_t))),
    DO(cursor_contains, A_CURSOR, host.index(), OUT(uint32_t)),
    DO(cursor_members, A_CURSOR, host.out<uint32_t>(n), n, OUT(size_t)),
    DO(cursor_bits, A_CURSOR, OUT(const uint64_t *)),
    DO(cursor_free, host.victim(CURSOR)),
    DO(solution_values, A_SOLUTION, PLACE, n, host.offset(), host.out<const void *>(n)),
    DO(solution_reachable, A_SOLUTION, PLACE, n, host.offset(), host.out<uint32_t>(n)),
    DO(solution_state, A_SOLUTION, POINT, host.made(STATE)),
    WITH_FACTS(1, solution_facts, A_SOLUTION, POINT, host.expr()),
    WITH_FACTS(n, solution_facts_bulk, A_SOLUTION, host.site(), host.indices(n), EACH(uint32_t, n, offset()),
               EACH(kildall_expr, n, expr()), n),
    DO(solution_verdict, A_SOLUTION, POINT, host.condition(), OUT(kildall_verdict)),
    DO(solution_verdict_bulk, A_SOLUTION, host.site(), host.indices(n), EACH(uint32_t, n, offset()),
       EACH(kildall_expr, n, condition()), n, host.out<kildall_verdict>(n)),
    ACTION(const size_t size = host.size(sizeof(kildall_assertion));
           CALL(solution_assertions, A_SOLUTION, host.records<kildall_assertion>(n, size, nullptr), n, size,
                OUT(size_t))),
    DO(solution_check, A_SOLUTION),
    DO(solution_compare, A_SOLUTION, A_SOLUTION, host.out<uint32_t>(n), host.out<uint32_t>(n), n, OUT(size_t)),
    ACTION(const size_t size = host.size(sizeof(kildall_explanation));
           CALL(solution_explain, A_SOLUTION, POINT, host.up_to(3), host.index(),
                host.records<kildall_explanation>(1, size, nullptr), size, host.out<uint32_t>(n), n, OUT(size_t))),
    DO(solution_text, A_SOLUTION, host.up_to(3), host.text_out()),
    DO(solution_calling_context_count, A_SOLUTION, host.procedure(), OUT(uint32_t)),
    DO(solution_calling_context, A_SOLUTION, CONTEXT, host.made(SOLUTION), host.made(STATE), OUT(uint32_t)),
    DO(solution_call_string, A_SOLUTION, CONTEXT, host.out<uint32_t>(n), n, OUT(size_t)),
    ACTION(const size_t words = 1 << n >> 1;
           CALL(solution_function_gen_kill, A_SOLUTION, POINT, host.out<uint64_t>(words), host.out<uint64_t>(words),
                words, OUT(uint32_t))),
    DO(solution_function_table, A_SOLUTION, POINT, host.out<uint32_t>(4 + n / 3), 4 + n / 3),
    DO(solution_function, A_SOLUTION, POINT, host.made(STATE)),
    DO(state_new, A_PROBLEM, host.up_to(3), host.made(STATE)),
    DO(state_copy, A_STATE, host.made(STATE)),
    DO(state_free, host.victim(STATE)),
    DO(state_set, A_STATE, A_STATE),
    DO(state_join, A_STATE, A_STATE, OUT(uint32_t)),
    DO(state_meet, A_STATE, A_STATE),
    DO(state_widen, A_STATE, A_STATE),
    DO(state_narrow, A_STATE, A_STATE),
    DO(state_leq, A_STATE, A_STATE, OUT(uint32_t)),
    DO(state_assign, A_STATE, host.indices(n), EACH(kildall_expr, n, expr()), n),
    DO(state_assume, A_STATE, host.condition()),
    DO(state_forget, A_STATE, host.indices(n), n),
    DO(state_edit, A_STATE, CALLBACK(on_edit)),
    DO(state_value, A_STATE, OUT(const void *)),
    DO(state_reachable, A_STATE, OUT(uint32_t)),
    WITH_FACTS(1, state_facts, A_STATE, host.expr()),
    DO(state_bounds, A_STATE, host.expr(), host.text_out(), host.text_out()),
    DO(state_verdict, A_STATE, host.condition(), OUT(kildall_verdict)),
    DO(state_constraints, A_STATE, CALLBACK(on_constraint)),
    DO(state_text, A_STATE, host.text_out()),
    DO(state_part, A_STATE, host.up_to(2), host.made(STATE)),
    ACTION(const kildall_state whole = A_STATE; CALL(state_part, whole, n % 2, host.made(STATE));
           CALL(state_set_part, whole, host.up_to(2), A_STATE)),
};
