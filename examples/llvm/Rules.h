// What LLVM's language reference says of calls, and of where instructions may stand.
#pragma once

#include <llvm/IR/InstIterator.h>
#include <llvm/IR/IntrinsicInst.h>

namespace kildall_llvm {

inline bool isIntrinsic(const llvm::Value &value, llvm::Intrinsic::ID id) {
  const auto *call = llvm::dyn_cast<llvm::IntrinsicInst>(&value);
  return call && call->getIntrinsicID() == id;
}

/// Whether a `ret` has to follow at once, and return this very value.
inline bool mustBeReturned(const llvm::Value &value) {
  const auto *call = llvm::dyn_cast<llvm::CallInst>(&value);
  return call && (call->isMustTailCall() ||
                  isIntrinsic(*call, llvm::Intrinsic::experimental_deoptimize));
}

/// Whether it would be invalid, or mean something else, in the second half of a split block.
inline bool mustStayInBlock(const llvm::Instruction &instruction) {
  const auto *slot = llvm::dyn_cast<llvm::AllocaInst>(&instruction);
  return (slot && slot->isStaticAlloca()) || llvm::isa<llvm::ConvergenceControlInst>(instruction) ||
         isIntrinsic(instruction, llvm::Intrinsic::localescape) ||
         isIntrinsic(instruction, llvm::Intrinsic::gcroot);
}

/// A guard that fails returns from its function, with a value that the body does not show.
inline bool hasGuard(const llvm::Function &function) {
  return any_of(instructions(function), [](const llvm::Instruction &instruction) {
    return isIntrinsic(instruction, llvm::Intrinsic::experimental_guard);
  });
}

/// Whether the function's blocks show every way in which control moves through it. Inline assembly
/// makes up a naked function, and a coroutine is resumed from elsewhere.
inline bool hasPlainBody(const llvm::Function &function) {
  return !function.isDeclaration() && !function.hasFnAttribute(llvm::Attribute::Naked) &&
         !function.isPresplitCoroutine();
}

/// Whether a call runs just these blocks, which neither the linker nor a builtin can replace.
inline bool hasExactBody(const llvm::Function &function) {
  return function.hasExactDefinition() && hasPlainBody(function);
}

/// Whether anything can start the function but direct calls from the bodies that are described.
inline bool isRoot(const llvm::Function &function,
                   llvm::function_ref<bool(const llvm::Function &)> isDescribed) {
  return !function.hasLocalLinkage() || function.hasAddressTaken() || !hasExactBody(function) ||
         any_of(function.users(), [&](const llvm::User *user) {
           const auto *call = llvm::dyn_cast<llvm::CallBase>(user);
           return call && !isDescribed(*call->getFunction());
         });
}

/// The function whose body a call runs, or null: the call is indirect or has another type than its
/// callee, the callee is defined elsewhere, or the linker may replace it.
inline llvm::Function *exactCallee(const llvm::CallBase &call) {
  llvm::Function *callee = call.getCalledFunction();
  return callee && hasExactBody(*callee) ? callee : nullptr;
}

} // namespace kildall_llvm
