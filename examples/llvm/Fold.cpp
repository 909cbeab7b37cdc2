// Changes a function by what is known of it.
#include "Facts.h"
#include "Rules.h"

#include <llvm/Analysis/OptimizationRemarkEmitter.h>
#include <llvm/Analysis/ValueTracking.h>
#include <llvm/IR/IRBuilder.h>
#include <llvm/Transforms/Utils/BasicBlockUtils.h>
#include <llvm/Transforms/Utils/Local.h>

using namespace llvm;

namespace kildall_llvm {
namespace {

/// A failed check ends in a call that does not return, such as a trap.
bool isFailure(const BasicBlock &block) { return isa<UnreachableInst>(block.getTerminator()); }

void report(OptimizationRemarkEmitter &remarks, const Instruction &place, StringRef what) {
  remarks.emit([&] { return OptimizationRemark("kildall-fold", "Removed", &place) << what; });
}

using Values = SmallPtrSet<const Value *, 8>;

/// The instructions that are computed from `undef`. Their operands can differ from use to use,
/// so a flag or a range that holds for each single value could still turn them into poison.
Values derivedFromUndef(const Function &function) {
  Values derived;
  SmallVector<const User *> pending;
  for (const Instruction &instruction : instructions(function))
    if (any_of(instruction.operand_values(), [](const Value *operand) {
          return isa<UndefValue>(operand) && !isa<PoisonValue>(operand);
        }))
      pending.push_back(&instruction);
  while (!pending.empty())
    if (const User *user = pending.pop_back_val();
        !isa<FreezeInst, LoadInst>(user) && derived.insert(user).second)
      append_range(pending, user->users());
  return derived;
}

void addFlag(const NoOverflow &fact) {
  if (isa<ZExtInst>(fact.instruction))
    fact.instruction->setNonNeg();
  else if (fact.isSigned)
    fact.instruction->setHasNoSignedWrap();
  else
    fact.instruction->setHasNoUnsignedWrap();
}

/// For the callers in this module, and so only of a definition that the linker cannot replace.
bool narrowResult(Function &function, const ConstantRange &range, const Values &unsteady) {
  const Attribute old = function.getRetAttribute(Attribute::Range);
  const bool isNews = old.isValid() ? old.getRange().contains(range) && old.getRange() != range
                                    : !range.isFullSet();
  if (!isNews || range.isEmptySet() || function.use_empty() || !hasExactBody(function) ||
      any_of(unsteady, IsaPred<ReturnInst>))
    return false;
  function.addRangeRetAttr(range);
  return true;
}

/// For a checked operation whose overflow bit is known to be clear.
void replaceByPlainOperation(WithOverflowInst &call, SmallVectorImpl<WeakTrackingVH> &unused) {
  IRBuilder<> builder(&call);
  auto *plain =
      builder.Insert(BinaryOperator::Create(call.getBinaryOp(), call.getLHS(), call.getRHS()));
  addFlag({plain, call.isSigned()});
  unused.emplace_back(plain);
  for (User *user : call.users())
    if (auto *part = dyn_cast<ExtractValueInst>(user); part && part->getIndices()[0] == 0) {
      part->replaceAllUsesWith(plain);
      unused.emplace_back(part);
    }
}

/// Adds to `unused` what may be left without a use.
void replaceConstants(const Facts &facts, const Values &unsteady,
                      OptimizationRemarkEmitter &remarks, SmallVectorImpl<WeakTrackingVH> &unused) {
  SmallVector<WithOverflowInst *> neverOverflowing;
  for (const ValueFact &fact : facts.values) {
    const std::optional<APInt> constant = fact.constant();
    if (!constant || fact.value->use_empty() || mustBeReturned(*fact.value))
      continue;
    // A bit that is read elsewhere may be known only on the way there.
    auto *part = dyn_cast<ExtractValueInst>(fact.value);
    auto *checked = part && part->getIndices()[0] == 1
                        ? dyn_cast<WithOverflowInst>(part->getAggregateOperand())
                        : nullptr;
    if (checked && constant->isZero() && !unsteady.contains(checked) &&
        checked->getParent() == part->getParent() &&
        isGuaranteedToTransferExecutionToSuccessor(checked->getIterator(), part->getIterator()))
      neverOverflowing.push_back(checked);
    // A branch reports its own test, with the edge that it loses.
    if ((checked || isa<ICmpInst>(fact.value)) && none_of(fact.value->users(), IsaPred<BranchInst>))
      report(remarks, *cast<Instruction>(fact.value), "removed a test whose outcome is known");
    fact.value->replaceAllUsesWith(ConstantInt::get(fact.value->getType(), *constant));
    unused.emplace_back(fact.value);
  }
  for (WithOverflowInst *call : neverOverflowing)
    replaceByPlainOperation(*call, unused);
}

void removeCase(SwitchInst &branch, unsigned successor) {
  BasicBlock &block = *branch.getParent();
  branch.getSuccessor(successor)->removePredecessor(&block, /*KeepOneInputPHIs=*/true);
  if (successor > 0) {
    SwitchInstProfUpdateWrapper(branch).removeCase(
        SwitchInst::CaseIt::fromSuccessorIndex(&branch, successor));
    return;
  }
  auto *nowhere = BasicBlock::Create(block.getContext(), "", block.getParent());
  new UnreachableInst(block.getContext(), nowhere);
  branch.setDefaultDest(nowhere);
}

/// Returns whether there was an edge to remove.
bool removeEdges(const Facts &facts, OptimizationRemarkEmitter &remarks,
                 SmallVectorImpl<WeakTrackingVH> &unused) {
  bool hasRemoved = false;
  // Backwards, because the last case of a switch takes the place of one that is removed.
  for (const auto &[terminator, successor] : reverse(facts.deadEdges)) {
    const BasicBlock &target = *terminator->getSuccessor(successor);
    auto *cases = dyn_cast<SwitchInst>(terminator);
    if (cases && successor == 0 && isa<UnreachableInst>(target.getFirstNonPHIOrDbg()))
      continue;
    report(remarks, *terminator,
           isFailure(target) ? "removed a check that cannot fail"
           : cases           ? "removed a case that cannot occur"
                             : "removed a branch that is never taken");
    hasRemoved = true;
    if (cases) {
      removeCase(*cases, successor);
    } else {
      unused.emplace_back(cast<BranchInst>(terminator)->getCondition());
      cast<BranchInst>(terminator)
          ->setCondition(ConstantInt::getBool(target.getContext(), successor == 1));
    }
  }
  return hasRemoved;
}

} // namespace

bool foldFacts(Function &function, const Facts &facts, OptimizationRemarkEmitter &remarks) {
  const Values unsteady = derivedFromUndef(function);
  for (const NoOverflow &fact : facts.noOverflows)
    if (!unsteady.contains(fact.instruction))
      addFlag(fact);
  const bool hasNarrowed = facts.result && narrowResult(function, *facts.result, unsteady);
  SmallVector<WeakTrackingVH> unused;
  replaceConstants(facts, unsteady, remarks, unused);
  const bool hasRemoved = removeEdges(facts, remarks, unused);
  if (!hasRemoved && unused.empty())
    return hasNarrowed || !facts.noOverflows.empty();
  for (BasicBlock &block : function)
    ConstantFoldTerminator(&block);
  EliminateUnreachableBlocks(function);
  RecursivelyDeleteTriviallyDeadInstructionsPermissive(unused);
  return true;
}

} // namespace kildall_llvm
