// Random text in the problem-file language. Most of it is well-formed, so that it reaches the solvers.
#ifndef KILDALL_FUZZ_GRAMMAR_H
#define KILDALL_FUZZ_GRAMMAR_H

#include "target.h"

class Grammar {
public:
  enum Family { NUMBERS, BITS, FINITE };

  Grammar(Choices &source, Family chosen, bool with_procedures)
      : choices(source), family(chosen), has_procedures(with_procedures) {}

  std::string file();

  // Replaces each `$` and letter by random text: a Domain, Line, Option, Node, Statements, statement,
  // condition, expression, variable, type, literal, fact, element (m) or count (k).
  std::string expand(const char *pattern, int depth = 0);

private:
  std::string ssa_file(const std::string &type);
  const char *rule(char symbol, int depth);
  const char *domain();
  const char *statement();
  const char *expression(int depth);

  Choices &choices;
  Family family;
  bool has_procedures;
  // Whether nodes are those of the procedure `f`.
  bool is_in_callee = false;
};

#endif
