// What the passes have in common: their names, their parameters, and what they do with facts.
#pragma once

#include "Ranges.h"
#include "WholeProgram.h"

#include <llvm/IR/PassManager.h>

namespace kildall_llvm {

/// `Derived::name()` is the name in a pipeline, which is how options such as -print-after find it.
template <class Derived> struct NamedPass : llvm::PassInfoMixin<Derived> {
  void printPipeline(llvm::raw_ostream &out, llvm::function_ref<llvm::StringRef(llvm::StringRef)>) {
    out << Derived::name() << (parameterText.empty() ? "" : '<' + parameterText + '>');
  }

  std::string parameterText;
};

/// A line with the names of the facts in `set`, which is null for a point that is unreachable.
void printSet(llvm::StringRef title, const uint64_t *set, llvm::ArrayRef<std::string> names);

enum class Action { Print, Check, Fold };

inline llvm::StringRef nameOf(Action action) {
  return action == Action::Print ? "kildall-ranges"
         : action == Action::Check ? "kildall-check"
                                   : "kildall-fold";
}

/// One of those three passes, as a pipeline names it.
struct Request {
  /// `text` is NAME or NAME<PARAMETER;PARAMETER>. A wrong parameter ends the process, since LLVM
  /// gives a plugin no way to say why it declines a name.
  static std::optional<Request> parse(llvm::StringRef text);

  /// Returns whether that changed the function.
  bool carryOut(llvm::Function &function, const Facts &facts) const;

  Action action;
  std::string parameters;
  bool isWholeProgram = false, explain = false;
  RangeOptions ofFunction;
  ProgramOptions ofProgram;

private:
  bool take(llvm::StringRef parameter);
};

/// Only folding is left out by `optnone` and -opt-bisect-limit.
template <class Derived, Action action> struct RequestedPass : NamedPass<Derived> {
  explicit RequestedPass(const Request &request) : request(request) {
    this->parameterText = request.parameters;
  }
  static llvm::StringRef name() { return nameOf(action); }
  static bool isRequired() { return action != Action::Fold; }

  Request request;
};

template <template <Action> class Pass, class Manager>
void addRequested(const Request &request, Manager &passes) {
  switch (request.action) {
  case Action::Print: return passes.addPass(Pass<Action::Print>(request));
  case Action::Check: return passes.addPass(Pass<Action::Check>(request));
  case Action::Fold: return passes.addPass(Pass<Action::Fold>(request));
  }
}

/// Each adds a pass if `text` names one, and says whether it did.
bool addFunctionPass(llvm::StringRef text, llvm::FunctionPassManager &passes);
bool addModulePass(llvm::StringRef text, llvm::ModulePassManager &passes);

} // namespace kildall_llvm
