#include "WrittenGlobals.h"
#include "Linkage.h"

#include <llvm/Analysis/ValueTracking.h>
#include <llvm/IR/CFG.h>
#include <llvm/IR/IntrinsicInst.h>
#include <llvm/IR/Module.h>

using namespace llvm;

namespace kildall_llvm {
namespace {

/// A node is a run of writes and then a run of calls, so a block can take several.
class Describer {
public:
  Describer(ProgramGenKill &problem, const DenseMap<const Value *, uint32_t> &numberOf)
      : problem(problem), lists(problem.lists), numberOf(numberOf) {}

  void add(const Function &function) {
    DenseMap<const BasicBlock *, std::pair<uint32_t, uint32_t>> nodesOf;
    for (const BasicBlock &block : function) {
      const uint32_t first = lists.nodeCount;
      for (const Instruction &instruction : block)
        describe(instruction);
      nodesOf[&block] = {first, endNode()};
    }
    const uint32_t exit = endNode();
    for (const BasicBlock &block : function) {
      for (const BasicBlock *successor : successors(&block))
        connect(nodesOf[&block].second, nodesOf[successor].first);
      if (isa<ReturnInst>(block.getTerminator()))
        connect(nodesOf[&block].second, exit);
    }
    problem.firstNodes.push_back(lists.nodeCount);
  }

private:
  void describe(const Instruction &instruction) {
    if (const auto *call = dyn_cast<CallBase>(&instruction))
      describeCall(*call);
    else if (const auto *store = dyn_cast<StoreInst>(&instruction))
      write(store->getPointerOperand());
    else if (isa<AtomicRMWInst, AtomicCmpXchgInst, VAArgInst>(instruction))
      write(instruction.getOperand(0));
  }

  void describeCall(const CallBase &call) {
    // After an exception or a `longjmp`, what was written on the way never passed a return.
    const bool jumpsBack = isa<InvokeInst>(call) || call.hasFnAttr(Attribute::ReturnsTwice);
    if (const Function *callee = exactCallee(call))
      return problem.calls.push_back({lists.nodeCount, numberOf.lookup(callee), jumpsBack});
    const MemoryEffects effects = call.getMemoryEffects();
    const bool writesElsewhere = isModSet(effects.getModRef(IRMemLocation::Other));
    if (jumpsBack || (writesElsewhere && !call.hasFnAttr(Attribute::NoCallback)))
      return problem.calls.push_back({lists.nodeCount, KILDALL_NONE, true});
    if (writesElsewhere)
      generate(WrittenGlobals::throughPointer);
    if (isModSet(effects.getModRef(IRMemLocation::ArgMem)))
      for (const Use &argument : call.args())
        if (argument->getType()->isPtrOrPtrVectorTy() &&
            !call.onlyReadsMemory(call.getArgOperandNo(&argument)))
          write(argument);
  }

  void write(const Value *pointer) {
    const Value *object = getUnderlyingObject(pointer);
    if (!isa<AllocaInst>(object))
      generate(isa<GlobalVariable>(object) ? numberOf.lookup(object)
                                           : WrittenGlobals::throughPointer);
  }

  void generate(uint32_t fact) {
    if (!problem.calls.empty() && problem.calls.back().node == lists.nodeCount) {
      const uint32_t node = endNode();
      connect(node, node + 1);
    }
    if (!is_contained(ArrayRef(lists.gen.facts).drop_front(lists.gen.offsets.back()), fact))
      lists.gen.facts.push_back(fact);
  }

  uint32_t endNode() {
    lists.gen.endList();
    lists.kill.endList();
    return lists.nodeCount++;
  }

  void connect(uint32_t from, uint32_t to) {
    lists.from.push_back(from);
    lists.to.push_back(to);
  }

  ProgramGenKill &problem;
  GenKill &lists;
  const DenseMap<const Value *, uint32_t> &numberOf;
};

} // namespace

WrittenGlobals::WrittenGlobals(const Module &module) {
  DenseMap<const Value *, uint32_t> numberOf;
  for (const GlobalVariable &global : module.globals())
    if (!global.isConstant()) {
      numberOf[&global] = static_cast<uint32_t>(globals.size());
      globals.push_back(&global);
    }
  problem.lists.factCount = static_cast<uint32_t>(globals.size());
  for (const Function &function : module)
    if (hasPlainBody(function)) {
      numberOf[&function] = static_cast<uint32_t>(functions.size());
      if (isRoot(function, hasPlainBody))
        problem.roots.push_back(numberOf[&function]);
      functions.push_back(&function);
    }
  Describer describer(problem, numberOf);
  for (const Function *function : functions)
    describer.add(*function);
}

} // namespace kildall_llvm
