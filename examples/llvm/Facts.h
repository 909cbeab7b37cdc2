// What a numeric analysis found out about a function, in LLVM's own terms, and what to do with it.
#pragma once

#include <llvm/IR/ConstantRange.h>
#include <llvm/IR/DerivedTypes.h>
#include <llvm/IR/Instruction.h>
#include <llvm/Support/KnownBits.h>

#include <optional>
#include <string>
#include <vector>

namespace llvm {
class BasicBlock;
class Function;
class ModuleSlotTracker;
class OptimizationRemarkEmitter;
} // namespace llvm

namespace kildall_llvm {

/// Holds wherever `value` is defined, unless it is poison. LazyValueInfo means the same.
struct ValueFact {
  llvm::Value *value;
  /// Inclusive bounds on its bits in both readings.
  int64_t signedMin, signedMax;
  uint64_t unsignedMin, unsignedMax;
  /// The bits that are surely 0 and surely 1, unless the bounds say as much.
  uint64_t zeros = 0, ones = 0;
  /// The value, read as signed, is `residue` plus a multiple of `modulus`.
  uint64_t modulus = 1, residue = 0;

  /// The value lies in both. Neither is empty.
  llvm::ConstantRange signedRange() const { return closedRange(signedMin, signedMax); }
  llvm::ConstantRange unsignedRange() const { return closedRange(unsignedMin, unsignedMax); }

  /// The value, if it has only one possibility.
  std::optional<llvm::APInt> constant() const;

  llvm::KnownBits bits() const {
    llvm::KnownBits known(width());
    known.Zero = zeros;
    known.One = ones;
    return known;
  }

private:
  unsigned width() const { return value->getType()->getIntegerBitWidth(); }

  llvm::ConstantRange closedRange(uint64_t least, uint64_t greatest) const {
    const uint64_t mask = llvm::maxUIntN(width());
    return llvm::ConstantRange::getNonEmpty({width(), least & mask},
                                            {width(), (greatest + 1) & mask});
  }
};

/// The sum of the terms, with values read as signed and without wrapping, is at most or exactly
/// `bound`. Holds after the phis of `block`, unless one of the values is poison.
struct Relation {
  llvm::BasicBlock *block;
  std::vector<std::pair<llvm::APInt, llvm::Value *>> terms;
  bool isEquality;
  llvm::APInt bound;
};

/// An instruction that could have `nsw` or `nuw`, or for `zext` the flag `nneg`, which counts as
/// signed. Holds unless an operand is poison.
struct NoOverflow {
  llvm::Instruction *instruction;
  bool isSigned;
};

/// No run leaves a `br` or a `switch` for this successor.
struct DeadEdge {
  llvm::Instruction *terminator;
  unsigned successor;
};

struct Facts {
  /// Only the values about which something is known.
  std::vector<ValueFact> values;
  std::vector<Relation> relations;
  std::vector<llvm::BasicBlock *> unreachable;
  /// These leave reachable blocks, and those of one terminator stand together.
  std::vector<DeadEdge> deadEdges;
  std::vector<NoOverflow> noOverflows;
  /// What the function returns, unless that is poison.
  std::optional<llvm::ConstantRange> result;
};

void printFacts(const llvm::Function &function, const Facts &facts, llvm::raw_ostream &out);

/// Replaces each value that has only one possibility, removes the dead edges and blocks, and adds
/// flags and a range for the result. Returns whether there was anything to do.
bool foldFacts(llvm::Function &function, const Facts &facts,
               llvm::OptimizationRemarkEmitter &remarks);

/// Inserts a run-time test of every fact, which traps where the fact is false. With `explain`
/// the program first writes the fact to standard error, for which it needs POSIX `write`.
void checkFacts(llvm::Function &function, const Facts &facts, bool explain);

/// The text of one fact. `names` numbers the unnamed values of the function.
std::string describe(const ValueFact &fact, llvm::ModuleSlotTracker &names);
std::string describe(const Relation &relation, llvm::ModuleSlotTracker &names);
std::string nameOf(const llvm::Value &value, llvm::ModuleSlotTracker &names);

} // namespace kildall_llvm
