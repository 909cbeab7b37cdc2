// Tracks at run time which integers are poison, because a fact promises nothing about those.
#pragma once

#include <llvm/ADT/DenseMap.h>
#include <llvm/IR/IRBuilder.h>

namespace kildall_llvm {

/// Where code that reads `value` can be inserted right behind its definition, if anywhere.
llvm::Instruction *insertionPointAfter(llvm::Value &value);

/// Emits the test whether `value` lies in `range`.
llvm::Value *emitContains(llvm::IRBuilderBase &builder, const llvm::ConstantRange &range,
                          llvm::Value *value);

/// Gives each integer an `i1` that is true where it is poison for a reason that the analysis
/// relies on: overflow under nsw or nuw, an oversized shift, a value outside its declared range.
/// Optimised code computes such values ahead of time, and is correct as long as it ignores them.
///
/// The function is refined so that its integers have definite values: it loses the annotations
/// that make poison, and its `undef` and `poison` operands become an arbitrary constant.
class PoisonShadows {
public:
  explicit PoisonShadows(llvm::Function &function);

  /// Is defined before `insertionPointAfter(value)`, as that was before this object was made.
  llvm::Value *of(llvm::Value *value) const;

private:
  llvm::Value *compute(llvm::Value &value, llvm::IRBuilderBase &builder) const;

  llvm::DenseMap<llvm::Value *, llvm::Value *> shadows;
};

/// `left || right`, with no instruction where one of them is the constant false.
llvm::Value *emitEither(llvm::IRBuilderBase &builder, llvm::Value *left, llvm::Value *right);

} // namespace kildall_llvm
