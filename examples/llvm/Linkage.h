// What an analysis of one module may assume about who calls whom.
#pragma once

#include <llvm/IR/Function.h>
#include <llvm/IR/InstrTypes.h>

namespace kildall_llvm {

/// Whether the function's blocks show every way in which control moves through it. Inline assembly
/// makes up a naked function, and a coroutine is resumed from elsewhere.
inline bool hasPlainBody(const llvm::Function &function) {
  return !function.isDeclaration() && !function.hasFnAttribute(llvm::Attribute::Naked) &&
         !function.isPresplitCoroutine();
}

/// Whether anything can start the function but direct calls from the bodies that are described.
inline bool isRoot(const llvm::Function &function,
                   llvm::function_ref<bool(const llvm::Function &)> isDescribed) {
  return !function.hasLocalLinkage() || function.hasAddressTaken() ||
         any_of(function.users(), [&](const llvm::User *user) {
           const auto *call = llvm::dyn_cast<llvm::CallBase>(user);
           return call && !isDescribed(*call->getFunction());
         });
}

/// The function whose body a call runs, or null: the call is indirect or has another type than its
/// callee, the callee is defined elsewhere, or the linker may replace it.
inline llvm::Function *exactCallee(const llvm::CallBase &call) {
  llvm::Function *callee = call.getCalledFunction();
  return callee && callee->hasExactDefinition() && hasPlainBody(*callee) ? callee : nullptr;
}

} // namespace kildall_llvm
