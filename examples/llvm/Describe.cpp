#include "Describe.h"

#include <llvm/ADT/DenseMap.h>
#include <llvm/ADT/SmallPtrSet.h>
#include <llvm/IR/CFG.h>
#include <llvm/IR/DataLayout.h>
#include <llvm/IR/InstIterator.h>
#include <llvm/IR/Instructions.h>

using namespace llvm;

namespace kildall_llvm {
namespace {

/// Edges are numbered block by block, in the order of `successors`.
void describeGraph(const Function &function, GenKill &problem) {
  DenseMap<const BasicBlock *, uint32_t> nodeOf;
  for (const BasicBlock &block : function)
    nodeOf[&block] = problem.nodeCount++;
  for (const BasicBlock &block : function)
    for (const BasicBlock *successor : successors(&block)) {
      problem.from.push_back(nodeOf[&block]);
      problem.to.push_back(nodeOf[successor]);
    }
}

/// Whether `use` reads what an earlier instruction of its own block computed.
bool isLocal(const Use &use) {
  const auto *definition = dyn_cast<Instruction>(use.get());
  const auto *user = cast<Instruction>(use.getUser());
  // Only unreachable code can use a value above its definition.
  return definition && !isa<PHINode>(user) && definition->getParent() == user->getParent() &&
         definition->comesBefore(user);
}

const AllocaInst *slotOf(const Instruction &instruction) {
  const auto *store = dyn_cast<StoreInst>(&instruction);
  return store ? dyn_cast<AllocaInst>(store->getPointerOperand()) : nullptr;
}

bool overwrites(const StoreInst &store, const AllocaInst &slot) {
  const DataLayout &layout = store.getDataLayout();
  const TypeSize stored = layout.getTypeStoreSize(store.getValueOperand()->getType());
  return !slot.isArrayAllocation() &&
         TypeSize::isKnownGE(stored, layout.getTypeStoreSize(slot.getAllocatedType()));
}

} // namespace

Description describeLiveness(const Function &function) {
  Description result;
  GenKill &problem = result.problem;
  problem.backward = true;
  describeGraph(function, problem);

  DenseMap<const Value *, uint32_t> factOf;
  auto number = [&](const Value &value) {
    if (!all_of(value.uses(), isLocal)) {
      factOf[&value] = problem.factCount++;
      result.facts.push_back(&value);
    }
  };
  for_each(function.args(), number);
  for_each(instructions(function), number);

  SmallPtrSet<const Value *, 16> used;
  auto add = [&](FactLists &lists, const Value *value) {
    if (auto found = factOf.find(value); found != factOf.end())
      lists.facts.push_back(found->second);
  };
  for (const BasicBlock &block : function) {
    used.clear();
    for (const Instruction &instruction : block) {
      add(problem.kill, &instruction);
      if (!isa<PHINode>(instruction))
        for (const Use &use : instruction.operands())
          if (!isLocal(use) && used.insert(use.get()).second)
            add(problem.gen, use.get());
    }
    problem.gen.endList();
    problem.kill.endList();
    for (const BasicBlock *successor : successors(&block)) {
      for (const PHINode &phi : successor->phis())
        add(problem.edgeGen, phi.getIncomingValueForBlock(&block));
      problem.edgeGen.endList();
    }
  }
  if (problem.edgeGen.facts.empty())
    problem.edgeGen = {};
  return result;
}

Description describeReachingStores(const Function &function) {
  Description result;
  GenKill &problem = result.problem;
  describeGraph(function, problem);

  DenseMap<const AllocaInst *, SmallVector<uint32_t, 4>> storesTo;
  for (const Instruction &instruction : instructions(function))
    if (const AllocaInst *slot = slotOf(instruction)) {
      storesTo[slot].push_back(problem.factCount++);
      result.facts.push_back(&instruction);
    }

  SmallPtrSet<const AllocaInst *, 16> overwritten;
  uint32_t storesSoFar = 0;
  for (const BasicBlock &block : function) {
    storesSoFar += static_cast<uint32_t>(count_if(block, slotOf));
    uint32_t fact = storesSoFar;
    overwritten.clear();
    for (const Instruction &instruction : reverse(block)) {
      const AllocaInst *slot = slotOf(instruction);
      if (!slot)
        continue;
      --fact;
      if (overwritten.contains(slot))
        continue;
      problem.gen.facts.push_back(fact);
      if (overwrites(cast<StoreInst>(instruction), *slot)) {
        overwritten.insert(slot);
        append_range(problem.kill.facts, storesTo[slot]);
      }
    }
    problem.gen.endList();
    problem.kill.endList();
  }
  return result;
}

} // namespace kildall_llvm
