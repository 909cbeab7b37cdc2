// Solves a translated function in a numeric domain, and reads the answers back.
#pragma once

#include "Facts.h"
#include "Translator.h"

#include <llvm/Support/Error.h>

namespace kildall_llvm {

struct RangeOptions {
  /// A name that `kildall_domain_new_numeric` takes.
  std::string domain = "interval";
  /// Takes an overflow under nsw or nuw for undefined behaviour, as it is in IR fresh from C.
  bool overflowIsUndefined = false;
  /// Widens at once and without thresholds, and narrows once.
  bool isQuick = false;
  /// Whether the facts include relations between values, where the domain has them.
  bool wantsRelations = false;
  /// Whether they include dead edges, flags and the range of the result.
  bool wantsChanges = false;
};

/// Turns a solution into facts about one of its functions.
class FactReader {
public:
  FactReader(const Session &session, Translator &translator)
      : session(session), translator(translator) {}

  /// Returns false if some instruction in a reachable block ends every run that gets to it, or if
  /// no run can pass a test that was dropped.
  bool readValues(kildall_solution solution, const Translation &translation, Facts &facts);

  /// Those between values that are all defined on every path to the block.
  void readRelations(kildall_solution solution, const Translation &translation, Facts &facts) const;

  /// These two follow `readValues`, for a graph that was not condensed.
  void readDeadEdges(const Translation &translation, Facts &facts) const;
  void readNoOverflows(kildall_solution solution, const Translation &translation, Facts &facts);

private:
  bool mayPassDroppedTests(const Translation &translation);

  const Session &session;
  Translator &translator;
  std::vector<kildall_facts> answers;
  /// By variable: its place in the answers, plus one; or 0.
  std::vector<uint32_t> answerOf;
  std::vector<uint32_t> nodeIsEntered, nodeIsLeft, edgeIsTaken;
};

/// Keep one for all functions.
class RangeAnalysis {
public:
  /// Fails for a domain that Kildall does not have.
  static llvm::Expected<std::unique_ptr<RangeAnalysis>> create(const RangeOptions &options);

  /// The result lasts until the next call. It is empty if Kildall's budgets did not suffice.
  const Facts &analyse(llvm::Function &function);

private:
  explicit RangeAnalysis(const RangeOptions &options);
  bool attempt(llvm::Function &function, Overflow overflow, bool condenses);

  RangeOptions options;
  bool isRelational;
  Session session;
  kildall::Domain<kildall::State> domain;
  Translator translator{session};
  FactReader reader{session, translator};
  Facts facts;
};

} // namespace kildall_llvm
