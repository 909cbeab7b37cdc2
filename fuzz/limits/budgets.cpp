// The budgets hold, and a refusal by the allocator is a status.
#include <vector>

#include "trial.h"

namespace {

struct Case {
  std::string name, file;
};

const std::string HUGE_NUMBER = "0x" + repeated("9", 1000);

// A chain of `length` nodes, each of which changes one of 32 related variables.
std::string numeric_chain(size_t length, const std::string &step) {
  std::string file = "entry N0\nN0: v0 := " + step + repeated("; v@ := v# + 1", 31) + "\n";
  for (size_t node = 0; node < length; node++) {
    const std::string variable = "v" + std::to_string(node % 32);
    file += "N" + std::to_string(node) + " -> N" + std::to_string(node + 1) + ": " + variable + " := " + variable +
            " + v0 + 1\n";
  }
  return "var" + repeated(" v#", 32) + " : int\n" + file;
}

// Each procedure calls the next with two values, so contexts double.
std::string call_tree(size_t depth, const std::string &first, const std::string &second) {
  return "root f0\n" +
         repeated("proc f#()\nentry E#\nexit X#\nE# -> X#: " + first + "; call f@()\nE# -> X#: " + second +
                      "; call f@()\n",
                  depth) +
         "proc f" + std::to_string(depth) + "()\nentry Last\nexit Last\n";
}

// Problems that need far more memory than their files take.
std::vector<Case> hungry_cases() {
  std::vector<Case> cases;
  const std::string chain = "entry N0\n" + repeated("N# -> N@: gen #\n", 2000), wide = "bits may 1000000";
  for (const char *option : {"solution lfp", "solution widened", "solution jop", "solution gfp", "strategy kleene"})
    cases.push_back({std::string("bits, ") + option, "domain " + wide + "\noption " + option + "\n" + chain});
  cases.push_back({"lifted bits", "domain lift(" + wide + ")\n" + chain});
  cases.push_back({"product", "domain product(sign, dual(" + wide + "))\n" + chain});
  cases.push_back({"equations", "domain " + wide + "\n" + repeated("N@ = join(N#): gen #\n", 2000)});
  for (const std::string calls : {"tabulation", "functional", "strings:30", "insensitive"})
    cases.push_back(
        {"bits, " + calls, "domain " + wide + "\noption calls " + calls + "\n" + call_tree(300, "gen #", "kill #")});
  for (const std::string calls : {"tabulation", "strings:30"})
    cases.push_back(
        {"few bits, " + calls, "domain bits may 40\noption calls " + calls + "\n" + call_tree(40, "gen #", "kill #")});
  cases.push_back({"finite, strings:30",
                   "domain finite(a < b)\noption calls strings:30\n" + call_tree(40, "map _ -> a", "map _ -> b")});
  cases.push_back({"finite, functional", "domain finite(" + repeated("e# < ", 1000) +
                                             "top)\noption calls functional\nproc main()\nentry N0\nexit N9000\n" +
                                             repeated("N# -> N@: call f()\n", 9000) +
                                             "proc f()\nentry F\nexit F\nF: map e0 -> e1\n"});
  cases.push_back({"SSA form", "var v0 : i32\nentry N0\n" +
                                   repeated("var v@ : i32\nN#: v@ := v# + 1\nN# -> N@: assume v@ > 0\n", 40000)});
  for (const std::string domain : NUMERIC_DOMAINS) {
    const std::string head = "domain " + domain + "\n",
                      tree = "var x : int\nproc main()\nentry M\nexit M\nM: x := 1; call f0()\n";
    cases.push_back({domain, head + numeric_chain(10000, "1")});
    cases.push_back({domain + ", large numbers", head + numeric_chain(10000, HUGE_NUMBER)});
    cases.push_back({domain + ", jop", head + "option solution jop\nvar x y : int\nentry A\nA -> B: x := 0; y := " +
                                           HUGE_NUMBER + "\nB -> B: x := x + 1; y := y + 1\n"});
    for (const std::string calls : {"tabulation", "strings:30"})
      cases.push_back(
          {domain + ", " + calls, head + "option solution lfp\noption calls " + calls + "\n" + tree +
                                      call_tree(40, "x := 2 * x", "x := 2 * x + 1").substr(strlen("root f0\n"))});
  }
  return cases;
}

bool is_among(kildall_status status, std::initializer_list<kildall_status> statuses) {
  for (kildall_status other : statuses)
    if (status == other) return true;
  return false;
}

#define CHECK_ENDS(call, ...)                                                                                          \
  if (!is_among(call, {KILDALL_OK, __VA_ARGS__})) FAIL("%s", kildall_context_message(context))

} // namespace

void try_memory_budget() {
  // The budget leaves out the orders of the graph, and what one operation needs for a moment.
  constexpr size_t BUDGET = 4 * MIB, MOST = 2 * BUDGET;
  for (const Case &hungry : hungry_cases())
    trial("budget: " + hungry.name, 512 * MIB, [&](kildall_context *context) {
      kildall_solution solution;
      CHECK_ENDS(load_and_solve(context, hungry.file + "option max-bytes " + std::to_string(BUDGET), &solution),
                 KILDALL_ERROR_MEMORY_BUDGET, KILDALL_ERROR_STEP_BUDGET);
      if (const size_t peak = take_peak_bytes(); peak > MOST) FAIL("the solve took %zu bytes", peak);
    });
}

void try_scarce_memory() {
  for (const Case &hungry : hungry_cases())
    trial("scarce: " + hungry.name, 64 * MIB, [&](kildall_context *context) {
      kildall_solution solution;
      CHECK_ENDS(load_and_solve(context, hungry.file, &solution), KILDALL_ERROR_OUT_OF_MEMORY,
                 KILDALL_ERROR_STEP_BUDGET, KILDALL_ERROR_MEMORY_BUDGET);
    });
  // With ever more room, each stage in turn is the one that runs out.
  const std::function<std::string()> files[] = {
      [] { return "domain bits must 64\nentry N0\n" + repeated("N# -> N@: kill 1\n", 100000); },
      [] { return "entry N0\nvar v0 : int\n" + repeated("var v@ : int\nN0: v@ := v# + 1; assert v@ > v#\n", 50000); },
      [] { return "domain bits may 400\n" + call_tree(20000, "gen 1", "kill 1") + "option calls functional"; },
      [] { return "domain bits must 4000000\nentry A\nexit B\nA -> B\nC -> C\ndirection backward"; },
  };
  for (size_t index = 0; index < COUNT(files); index++)
    for (size_t room = 28; room < 160; room += room / 3)
      trial("scarce: file " + std::to_string(index) + " in " + std::to_string(room) + " MiB", room * MIB,
            [&](kildall_context *context) {
              kildall_problem problem = 0;
              kildall_solution solution = 0;
              const char *text;
#define CHECK_SURVIVES(call) CHECK_ENDS(call, KILDALL_ERROR_OUT_OF_MEMORY, KILDALL_ERROR_INVALID_HANDLE)
              CHECK_SURVIVES(load(context, files[index](), &problem));
              CHECK_SURVIVES(kildall_problem_solve(context, problem, &solution));
              CHECK_SURVIVES(kildall_solution_check(context, solution));
              CHECK_SURVIVES(kildall_problem_dump(context, problem, &text));
              CHECK_SURVIVES(kildall_solution_text(context, solution, KILDALL_FORMAT_JSON, &text));
              CHECK_SURVIVES(kildall_solution_text(context, solution, KILDALL_FORMAT_TABLE, &text));
              CHECK_SURVIVES(kildall_solution_text(context, solution, KILDALL_FORMAT_DOT, &text));
            });
}

void try_divergence() {
  const Case bodies[] = {{"counter", "x := x + 1; y := y + x"},
                         {"squares", "x := x * x + 3; y := 3 * y + x"},
                         {"large numbers", "x := x + " + HUGE_NUMBER + "; y := y + x / 7"}};
  const char *const loops[] = {"solution lfp", "solution jop", "solution gfp", "strategy kleene", "solution widened"};
  const char *const calls[] = {"tabulation", "strings:2", "strings:60000", "insensitive"};
  for (const std::string domain : NUMERIC_DOMAINS)
    for (const Case &body : bodies) {
      const std::string head = "domain " + domain + "\nvar x y : int\n";
      const auto ends = [&](const std::string &method, const std::string &rest) {
        trial("divergence: " + body.name + ", " + domain + ", " + method, 2048 * MIB, [&](kildall_context *context) {
          kildall_solution solution;
          CHECK_ENDS(load_and_solve(context, head + rest, &solution), KILDALL_ERROR_STEP_BUDGET,
                     KILDALL_ERROR_MEMORY_BUDGET);
        });
      };
      for (const std::string option : loops)
        ends(option, "option " + option + "\nentry A\nA -> B: x := 0; y := 1\nB -> B: " + body.file);
      for (const std::string method : calls)
        for (const std::string kind : {"lfp", "widened"})
          ends(method + ", " + kind,
               "option calls " + method + "\noption solution " + kind +
                   "\nproc main()\nentry M\nexit M\nM: x := 0; y := 1; call f()\nproc f()\nentry F\nexit G\n"
                   "F -> G\nF -> G: " +
                   body.file + "; call f(); call f()");
    }
}
