// Liveness and reaching stores straight from their definitions, one value at a time, by searching
// for paths. Shares no code with the plugin: no numbering, no gen/kill sets, no fixpoint.
#pragma once

#include <llvm/ADT/DenseSet.h>
#include <llvm/IR/CFG.h>
#include <llvm/IR/DataLayout.h>
#include <llvm/IR/InstIterator.h>
#include <llvm/IR/Instructions.h>

#include <vector>

namespace reference {

using namespace llvm;

/// Where one value is live, or where one store reaches.
struct Extent {
  DenseSet<const BasicBlock *> before, after;
};

inline Extent liveness(const Value &value) {
  Extent extent;
  const auto *definition = dyn_cast<Instruction>(&value);
  std::vector<const BasicBlock *> liveAtEnd;
  auto liveAtStart = [&](const BasicBlock *block) {
    if (extent.before.insert(block).second)
      append_range(liveAtEnd, predecessors(block));
  };
  for (const Use &use : value.uses()) {
    const auto *user = cast<Instruction>(use.getUser());
    if (const auto *phi = dyn_cast<PHINode>(user))
      liveAtEnd.push_back(phi->getIncomingBlock(use));
    else if (!definition || definition->getParent() != user->getParent() ||
             !definition->comesBefore(user))
      liveAtStart(user->getParent());
  }
  while (!liveAtEnd.empty()) {
    const BasicBlock *block = liveAtEnd.back();
    liveAtEnd.pop_back();
    if (extent.after.insert(block).second && !(definition && definition->getParent() == block))
      liveAtStart(block);
  }
  return extent;
}

inline DenseSet<const BasicBlock *> reachableBlocks(const Function &function) {
  DenseSet<const BasicBlock *> reached;
  for (std::vector pending{&function.getEntryBlock()}; !pending.empty();) {
    const BasicBlock *block = pending.back();
    pending.pop_back();
    if (reached.insert(block).second)
      append_range(pending, successors(block));
  }
  return reached;
}

/// `store` writes to a stack slot and is reachable.
inline Extent reach(const StoreInst &store) {
  const auto &slot = cast<AllocaInst>(*store.getPointerOperand());
  const DataLayout &layout = store.getDataLayout();
  DenseSet<const BasicBlock *> barriers;
  bool survivesItsBlock = true;
  for (const User *user : slot.users()) {
    const auto *other = dyn_cast<StoreInst>(user);
    if (!other || other->getPointerOperand() != &slot || slot.isArrayAllocation() ||
        layout.getTypeStoreSize(other->getValueOperand()->getType()) <
            layout.getTypeStoreSize(slot.getAllocatedType()))
      continue;
    barriers.insert(other->getParent());
    if (other->getParent() == store.getParent() && store.comesBefore(other))
      survivesItsBlock = false;
  }
  Extent extent;
  std::vector<const BasicBlock *> leaves;
  if (survivesItsBlock)
    leaves.push_back(store.getParent());
  while (!leaves.empty()) {
    const BasicBlock *block = leaves.back();
    leaves.pop_back();
    if (extent.after.insert(block).second)
      for (const BasicBlock *next : successors(block))
        if (extent.before.insert(next).second && !barriers.contains(next))
          leaves.push_back(next);
  }
  return extent;
}

} // namespace reference
