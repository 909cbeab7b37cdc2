// Building, reading and editing graphs.
#include "fixture.h"

static kildall_context *context;

static void check_size(kildall_graph graph, uint32_t nodes, uint32_t edges) {
  uint32_t node_count, edge_count;
  CHECK_OK(kildall_graph_size(context, graph, &node_count, &edge_count));
  CHECK_EQ(node_count, nodes);
  CHECK_EQ(edge_count, edges);
}

// `expected` has a digit per edge.
static void check_edges(kildall_graph graph, uint32_t node, kildall_direction direction, const char *expected) {
  uint32_t edges[10];
  char digits[11] = {0};
  size_t count;
  CHECK_OK(kildall_graph_node_edges(context, graph, node, direction, edges, COUNT(edges), &count));
  for (size_t i = 0; i < count; i++) digits[i] = (char)('0' + edges[i]);
  CHECK_TEXT(digits, expected);
}

static void numbers_are_dense_and_never_reused(void) {
  kildall_graph graph = loop_graph(context);
  uint32_t node, edge, from, to;
  CHECK_OK(kildall_graph_add_nodes(context, graph, 2, &node));
  CHECK_EQ(node, 4);
  CHECK_OK(kildall_graph_add_edge(context, graph, HEAD, HEAD, &edge));
  CHECK_EQ(edge, 4);
  CHECK_OK(kildall_graph_add_edges(context, graph, (uint32_t[]){HEAD, 5}, (uint32_t[]){BODY, HEAD}, 2, &edge));
  CHECK_EQ(edge, 5);
  CHECK_OK(kildall_graph_edge_ends(context, graph, 6, &from, &to));
  CHECK(from == 5 && to == HEAD);
  check_edges(graph, HEAD, KILDALL_DIRECTION_FORWARD, "1345");
  check_edges(graph, HEAD, KILDALL_DIRECTION_BACKWARD, "0246");

  CHECK_OK(kildall_graph_remove_edges(context, graph, (uint32_t[]){4, 4}, 2));
  CHECK_OK(kildall_graph_remove_nodes(context, graph, (uint32_t[]){BODY}, 1));
  check_edges(graph, HEAD, KILDALL_DIRECTION_FORWARD, "3");
  check_edges(graph, HEAD, KILDALL_DIRECTION_BACKWARD, "06");
  check_size(graph, 6, 7);
  CHECK_FAILS(kildall_graph_edge_ends(context, graph, 1, &from, &to), KILDALL_ERROR_OUT_OF_RANGE, "edge 1");
  CHECK_FAILS(kildall_graph_add_edge(context, graph, HEAD, BODY, NULL), KILDALL_ERROR_OUT_OF_RANGE, "node 2");
  CHECK_OK(kildall_graph_add_edge(context, graph, HEAD, 4, &edge));
  CHECK_EQ(edge, 7);
}

static void a_short_buffer_gets_the_first_edges(void) {
  kildall_graph graph = loop_graph(context);
  uint32_t edges[2] = {99, 99};
  size_t count;
  CHECK_OK(kildall_graph_node_edges(context, graph, HEAD, KILDALL_DIRECTION_FORWARD, NULL, 0, &count));
  CHECK_EQ(count, 2);
  CHECK_OK(kildall_graph_node_edges(context, graph, HEAD, KILDALL_DIRECTION_FORWARD, edges, 1, &count));
  CHECK(count == 2 && edges[0] == 1 && edges[1] == 99);
}

static void names_are_copied(void) {
  kildall_graph graph = loop_graph(context);
  char text[] = "for.cond \xc3\xa9";
  const char *name;
  CHECK_OK(kildall_graph_set_node_names(context, graph, HEAD, 3, (const char *[]){text, NULL, "\xff"}));
  text[0] = '?';
  CHECK_OK(kildall_graph_node_name(context, graph, HEAD, &name));
  CHECK_TEXT(name, "for.cond \xc3\xa9");
  CHECK_OK(kildall_graph_node_name(context, graph, BODY, &name));
  CHECK_TEXT(name, "n2");
  CHECK_OK(kildall_graph_node_name(context, graph, EXIT, &name));
  CHECK_TEXT(name, "\xef\xbf\xbd");

  const char *several[LOOP_NODES];
  for (uint32_t node = 0; node < LOOP_NODES; node++)
    CHECK_OK(kildall_graph_node_name(context, graph, node, &several[node]));
  CHECK_TEXT(several[ENTRY], "n0");

  // The next graph gets this one's memory, but not its names.
  CHECK_OK(kildall_graph_free(context, graph));
  CHECK_OK(kildall_graph_node_name(context, loop_graph(context), HEAD, &name));
  CHECK_TEXT(name, "n1");
}

static void a_failed_edit_changes_nothing(void) {
  kildall_graph graph = loop_graph(context);
  const uint32_t good[] = {BODY, EXIT}, bad[] = {BODY, 9};
  const char *names[] = {"a", "b"}, *name;
  uint32_t out = 77;
  CHECK_FAILS(kildall_graph_add_edges(context, graph, good, bad, 2, &out), KILDALL_ERROR_OUT_OF_RANGE, "node 9");
  CHECK_FAILS(kildall_graph_add_edges(context, graph, bad, good, 2, &out), KILDALL_ERROR_OUT_OF_RANGE, "node 9");
  CHECK_FAILS(kildall_graph_remove_nodes(context, graph, bad, 2), KILDALL_ERROR_OUT_OF_RANGE, "node 9");
  CHECK_FAILS(kildall_graph_remove_edges(context, graph, bad, 2), KILDALL_ERROR_OUT_OF_RANGE, "edge 9");
  CHECK_FAILS(kildall_graph_set_entries(context, graph, bad, 2), KILDALL_ERROR_OUT_OF_RANGE, "node 9");
  CHECK_FAILS(kildall_graph_set_exits(context, graph, bad, 2), KILDALL_ERROR_OUT_OF_RANGE, "node 9");
  CHECK_FAILS(kildall_graph_set_node_names(context, graph, EXIT, 2, names), KILDALL_ERROR_OUT_OF_RANGE, "node 4");
  CHECK_FAILS(kildall_graph_set_node_names(context, graph, UINT32_MAX, 2, names), KILDALL_ERROR_OUT_OF_RANGE, "node");
  CHECK_FAILS(kildall_graph_add_nodes(context, graph, UINT32_MAX, &out), KILDALL_ERROR_LIMIT, "nodes");
  CHECK_FAILS(kildall_graph_add_edges(context, graph, good, good, SIZE_MAX, &out), KILDALL_ERROR_LIMIT, "`from`");
  CHECK_EQ(out, 77);

  check_size(graph, 4, 4);
  check_edges(graph, BODY, KILDALL_DIRECTION_FORWARD, "2");
  CHECK_OK(kildall_graph_node_name(context, graph, EXIT, &name));
  CHECK_TEXT(name, "n3");
  uint32_t reachable;
  kildall_solution solution =
      solved(context, forward_problem(context, graph, bits_domain(context, KILDALL_JOIN_MAY, 1)));
  CHECK_OK(kildall_solution_reachable(context, solution, KILDALL_SITE_NODE, ENTRY, 1, KILDALL_BEFORE, &reachable));
  CHECK(reachable);
}

static void an_empty_graph_is_a_graph(void) {
  kildall_graph graph;
  CHECK_FAILS(kildall_graph_new(context, UINT32_MAX, &graph), KILDALL_ERROR_LIMIT, "nodes");
  CHECK_OK(kildall_graph_new(context, 0, &graph));
  CHECK_OK(kildall_graph_add_edges(context, graph, NULL, NULL, 0, NULL));
  CHECK_OK(kildall_graph_set_entries(context, graph, NULL, 0));
  check_size(graph, 0, 0);
  kildall_solution solution =
      solved(context, forward_problem(context, graph, bits_domain(context, KILDALL_JOIN_MAY, 0)));
  CHECK_EQ(info_of(context, solution, KILDALL_INFO_STEPS), 0);
  CHECK_OK(kildall_solution_bits(context, solution, KILDALL_SITE_NODE, 0, 0, KILDALL_BEFORE, NULL));
  CHECK_OK(kildall_solution_check(context, solution));
}

int main(void) {
  context = new_context();
  numbers_are_dense_and_never_reused();
  a_short_buffer_gets_the_first_edges();
  names_are_copied();
  a_failed_edit_changes_nothing();
  an_empty_graph_is_a_graph();
  CHECK_OK(kildall_context_free(context));
  return 0;
}
