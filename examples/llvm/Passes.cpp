#include "Passes.h"
#include "BitSets.h"

#include <llvm/ADT/StringExtras.h>
#include <llvm/Analysis/OptimizationRemarkEmitter.h>

using namespace llvm;

namespace kildall_llvm {

void printSet(StringRef title, const uint64_t *set, ArrayRef<std::string> names) {
  outs() << title << (set ? ":" : ": unreachable");
  for (uint32_t fact = 0; fact < names.size(); ++fact)
    if (BitSets::contains(set, fact))
      outs() << ' ' << names[fact];
  outs() << '\n';
}

std::optional<Request> Request::parse(StringRef text) {
  auto [name, parameters] = text.split('<');
  parameters.consume_back(">");
  for (Action action : {Action::Print, Action::Check, Action::Fold}) {
    if (name != nameOf(action))
      continue;
    Request request;
    request.action = action;
    request.parameters = parameters.str();
    request.isWholeProgram = is_contained(split(parameters, ';'), "whole-program");
    for (StringRef parameter : split(parameters, ';'))
      if (!parameter.empty() && !request.take(parameter))
        ExitOnError((name + ": ").str())(
            createStringError("unknown parameter '" + parameter + "'"));
    request.ofFunction.wantsRelations = action != Action::Fold;
    request.ofFunction.wantsChanges = action != Action::Print && !request.ofFunction.isQuick;
    return request;
  }
  return std::nullopt;
}

/// Returns false for a parameter that the pass does not have.
bool Request::take(StringRef parameter) {
  uint16_t length;
  if (parameter.consume_front("domain="))
    ofFunction.domain = ofProgram.domain = parameter.str();
  else if (parameter == "explain" && action == Action::Check)
    explain = true;
  else if (parameter == "overflow-is-undefined" && !isWholeProgram)
    ofFunction.overflowIsUndefined = true;
  else if (parameter == "quick" && !isWholeProgram)
    ofFunction.isQuick = true;
  else if (!isWholeProgram)
    return false;
  else if (parameter.consume_front("max-contexts="))
    return !parameter.getAsInteger(10, ofProgram.maxContexts);
  else if (parameter.consume_front("calls=strings:") && !parameter.getAsInteger(10, length))
    ofProgram.calls = KILDALL_CALL_METHOD_STRINGS + length;
  else if (parameter == "calls=insensitive")
    ofProgram.calls = KILDALL_CALL_METHOD_INSENSITIVE;
  else if (parameter == "calls=tabulation")
    ofProgram.calls = KILDALL_CALL_METHOD_TABULATION;
  else
    return parameter == "whole-program";
  return true;
}

bool Request::carryOut(Function &function, const Facts &facts) const {
  if (action == Action::Print) {
    printFacts(function, facts, outs());
    return false;
  }
  if (action == Action::Check) {
    checkFacts(function, facts, explain);
    return true;
  }
  OptimizationRemarkEmitter remarks(&function);
  // The pass manager skips such a function, but not when the pass takes the whole module.
  return !function.hasOptNone() && foldFacts(function, facts, remarks);
}

} // namespace kildall_llvm
