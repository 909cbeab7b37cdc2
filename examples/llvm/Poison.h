// Makes a function fit to be tested, since a fact promises nothing about poison.
#pragma once

#include <llvm/ADT/DenseMap.h>
#include <llvm/IR/IRBuilder.h>

namespace kildall_llvm {

/// Emits the test whether `value` lies in `range`.
llvm::Value *emitContains(llvm::IRBuilderBase &builder, const llvm::ConstantRange &range,
                          llvm::Value *value);

/// `left || right`, with no instruction where one of them is the constant false.
llvm::Value *emitEither(llvm::IRBuilderBase &builder, llvm::Value *left, llvm::Value *right);

/// Whether the instruction, as it stands, could not have the flag that NoOverflow describes.
llvm::Value *emitOverflows(llvm::IRBuilderBase &builder, llvm::Instruction &operation,
                           bool isSigned);

/// Refines a function so that each of its integers has a definite value.
///
/// Optimised code computes poison ahead of time, and is correct as long as it ignores it. Here
/// poison becomes the value that stands in for it in the analysis, wherever that is always the
/// same, and so facts also hold of what is passed to other functions. Poison from a flag such as
/// nsw has no such value. It is followed by a *shadow*: an `i1` that is true where it has spread.
class DefiniteValues {
public:
  explicit DefiniteValues(llvm::Function &function);

  struct Definite {
    llvm::Value *value, *isPoison;
    /// Both are defined before this instruction. Null if no code can follow the definition.
    llvm::Instruction *next;
  };

  /// For an argument, an instruction or a constant of the function as it was.
  Definite of(llvm::Value *value) const;

private:
  void define(llvm::Value &value, llvm::Instruction *next);
  void clampCount(llvm::Instruction &shift);
  llvm::Value *emitShadow(llvm::Instruction &instruction, llvm::IRBuilderBase &builder) const;

  llvm::DenseMap<llvm::Value *, Definite> definite;
};

} // namespace kildall_llvm
