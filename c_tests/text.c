// Problem files, statements as text, and printed solutions.
#include "check.h"

static kildall_context *context;

static const char COUNTER[] =
    "var i : u8\n"
    "entry Start\n"
    "Start -> Head: i := 0\n"
    "Head -> Head: assume i < 9; i := i + 1\n"
    "Head: assert i <= 9\n";

static char *copy(const char *text) {
  char *kept = malloc(strlen(text) + 1);
  CHECK(kept);
  return strcpy(kept, text);
}

static const char *printed(kildall_problem problem, kildall_format format) {
  kildall_solution solution;
  const char *text;
  CHECK_OK(kildall_problem_solve(context, problem, &solution));
  CHECK_FAILS(kildall_solution_text(context, solution, 99, &text), KILDALL_ERROR_UNKNOWN_ENUM, "format");
  CHECK_OK(kildall_solution_text(context, solution, format, &text));
  CHECK_OK(kildall_solution_free(context, solution));
  return text;
}

static void a_dump_gives_the_same_answer(void) {
  kildall_graph graph;
  kildall_problem problem;
  const char *dump;
  CHECK_OK(kildall_problem_load(context, "counter.kd", COUNTER, strlen(COUNTER), 0, &graph, &problem));
  CHECK_CONTAINS(printed(problem, KILDALL_FORMAT_TABLE), "line 5  proved");
  char *json = copy(printed(problem, KILDALL_FORMAT_JSON));
  CHECK_CONTAINS(json, "\"Head\": {\"before\": {\"bounds\": {\"i\": [0, 9]}");
  CHECK_OK(kildall_problem_dump(context, problem, &dump));
  CHECK_OK(kildall_problem_load(context, NULL, dump, strlen(dump), 0, &graph, &problem));
  CHECK_TEXT(printed(problem, KILDALL_FORMAT_JSON), json);
  free(json);

  kildall_domain parity;
  CHECK_OK(kildall_domain_new_numeric(context, "parity", &parity));
  CHECK_OK(kildall_problem_load(context, NULL, COUNTER, strlen(COUNTER), parity, &graph, &problem));
  CHECK_CONTAINS(printed(problem, KILDALL_FORMAT_JSON), "\"unknown\"");
}

static void names_lead_to_numbers_and_text_to_statements(void) {
  kildall_graph graph;
  kildall_problem problem;
  kildall_expr expr;
  uint32_t head, i;
  CHECK_OK(kildall_problem_load(context, NULL, COUNTER, strlen(COUNTER), 0, &graph, &problem));
  CHECK_OK(kildall_graph_find_node(context, graph, "Head", &head));
  CHECK_EQ(head, 1);
  CHECK_FAILS(kildall_graph_find_node(context, graph, "Tail", &head), KILDALL_ERROR_OUT_OF_RANGE, "`Tail`");
  CHECK_OK(kildall_problem_find_variable(context, problem, KILDALL_NONE, "i", &i));
  CHECK_FAILS(kildall_problem_find_variable(context, problem, KILDALL_NONE, "j", &i), KILDALL_ERROR_OUT_OF_RANGE,
              "`j`");
  CHECK_FAILS(kildall_problem_find_variable(context, problem, 0, "i", &i), KILDALL_ERROR_OUT_OF_RANGE, "procedure 0");

  CHECK_OK(kildall_expr_parse(context, problem, KILDALL_NONE, "(i)", &expr));
  CHECK_EQ(expr, i);
  CHECK_FAILS(kildall_expr_parse(context, problem, KILDALL_NONE, "i + 256", &expr), KILDALL_ERROR_TYPE, ":1:5: 256");

  // A list with a mistake adds nothing, or the assertion that follows could not be proved.
  CHECK_FAILS(kildall_problem_add_text(context, problem, KILDALL_SITE_NODE, head, KILDALL_NONE, "i := 200\ni := ("),
              KILDALL_ERROR_SYNTAX, ":2:7: expected an expression");
  CHECK_OK(kildall_problem_add_text(context, problem, KILDALL_SITE_NODE, head, KILDALL_NONE, "assert i < 10 @ 77"));
  CHECK_CONTAINS(printed(problem, KILDALL_FORMAT_JSON), "{\"line\": 77, \"verdict\": \"proved\"}");
}

static int32_t identity(void *user_data, kildall_site site, uint32_t index, kildall_state state) {
  (void)user_data, (void)site, (void)index, (void)state;
  return 0;
}

static void a_callback_cannot_be_dumped(void) {
  kildall_graph graph;
  kildall_problem problem;
  const char *dump;
  CHECK_OK(kildall_problem_load(context, NULL, COUNTER, strlen(COUNTER), 0, &graph, &problem));
  CHECK_OK(kildall_problem_add_state_callback(context, problem, KILDALL_SITE_NODE, 0, 1, identity, NULL));
  CHECK_FAILS(kildall_problem_dump(context, problem, &dump), KILDALL_ERROR_UNSUPPORTED, "callback");
}

static void mistakes_are_refused(void) {
  kildall_graph graph = 0;
  kildall_problem problem = 0;
  CHECK_FAILS(kildall_problem_load(context, "bad.kd", "\nA ->", 5, 0, &graph, &problem), KILDALL_ERROR_SYNTAX,
              "bad.kd:2:5: expected a node's name");
  CHECK_FAILS(kildall_problem_load(context, NULL, NULL, 1, 0, &graph, &problem), KILDALL_ERROR_NULL, "bytes");
  CHECK_FAILS(kildall_problem_load(context, NULL, "", 0, 1, &graph, &problem), KILDALL_ERROR_INVALID_HANDLE, "domain");
  CHECK(graph == 0 && problem == 0);
  CHECK_FAILS(kildall_problem_load(context, NULL, NULL, 0, 0, &graph, &problem), KILDALL_ERROR_SYNTAX, "nothing");
  CHECK_OK(kildall_problem_load(context, NULL, "kildall 1", 9, 0, &graph, &problem));
  CHECK_FAILS(kildall_problem_dump(context, problem, NULL), KILDALL_ERROR_NULL, "text");
}

int main(void) {
  CHECK_EQ(kildall_context_new(&context), KILDALL_OK);
  a_dump_gives_the_same_answer();
  names_lead_to_numbers_and_text_to_statements();
  a_callback_cannot_be_dumped();
  mistakes_are_refused();
  CHECK_EQ(kildall_context_free(context), KILDALL_OK);
  return 0;
}
