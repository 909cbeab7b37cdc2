#include "WrittenGlobals.h"
#include "Rules.h"

#include <llvm/Analysis/ValueTracking.h>
#include <llvm/IR/CFG.h>
#include <llvm/IR/IntrinsicInst.h>
#include <llvm/IR/Module.h>

using namespace llvm;

namespace kildall_llvm {
namespace {

/// A node is a run of writes and then a run of calls, so a block can take several.
///
/// A function's writes count however it is left: by a return, an exception, a `longjmp` or never.
/// Sets only grow, so it is enough that the exit follows each dead end and each cycle.
class Describer {
public:
  Describer(ProgramGenKill &problem, const DenseMap<const Value *, uint32_t> &numberOf,
            uint32_t outside)
      : problem(problem), lists(problem.lists), numberOf(numberOf), outside(outside) {}

  void add(const Function &function) {
    const uint32_t entry = endNode();
    DenseMap<const BasicBlock *, std::pair<uint32_t, uint32_t>> nodesOf;
    for (const BasicBlock &block : function) {
      const uint32_t first = lists.nodeCount;
      for (const Instruction &instruction : block)
        describe(instruction);
      nodesOf[&block] = {first, endNode()};
    }
    const uint32_t exit = endNode();
    connect(entry, entry + 1);
    // This lets a recursion without an end get to the exit.
    connect(entry, exit);
    for (const BasicBlock &block : function) {
      const uint32_t last = nodesOf[&block].second;
      bool leadsOn = !succ_empty(&block);
      for (const BasicBlock *successor : successors(&block)) {
        connect(last, nodesOf[successor].first);
        leadsOn &= nodesOf[successor].first > last;
      }
      if (!leadsOn)
        connect(last, exit);
    }
    problem.firstNodes.push_back(lists.nodeCount);
  }

  /// The procedure `outside`: code of other modules, which calls these any number of times.
  void addOutside(ArrayRef<uint32_t> callable) {
    generate(WrittenGlobals::throughPointer);
    const uint32_t entry = endNode(), choice = endNode();
    connect(entry, choice);
    for (uint32_t procedure : callable) {
      problem.calls.push_back({lists.nodeCount, procedure, false});
      const uint32_t call = endNode();
      connect(choice, call);
      connect(call, choice);
    }
    connect(choice, endNode());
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
    // What was written before a `longjmp` comes back here, from anywhere.
    const bool jumpsBack = call.hasFnAttr(Attribute::ReturnsTwice);
    if (const Function *callee = exactCallee(call))
      return problem.calls.push_back({lists.nodeCount, numberOf.lookup(callee), jumpsBack});
    const MemoryEffects effects = call.getMemoryEffects();
    const bool writesElsewhere = isModSet(effects.getModRef(IRMemLocation::Other));
    const bool callsBack = !call.hasFnAttr(Attribute::NoCallback);
    if (jumpsBack || (writesElsewhere && callsBack))
      return problem.calls.push_back({lists.nodeCount, callsBack ? outside : KILDALL_NONE, true});
    if (writesElsewhere)
      generate(WrittenGlobals::throughPointer);
    if (isModSet(effects.getModRef(IRMemLocation::ArgMem)))
      for (const Use &argument : call.args())
        if (argument->getType()->isPtrOrPtrVectorTy() &&
            !call.onlyReadsMemory(call.getArgOperandNo(&argument)))
          write(argument);
    if (callsBack)
      letCallbacksRead();
  }

  /// They see what has been written, and add nothing to it, so their call is a dead end.
  void letCallbacksRead() {
    const uint32_t node = endNode();
    problem.calls.push_back({lists.nodeCount, outside, false});
    connect(node, endNode());
    connect(node, lists.nodeCount);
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
  const uint32_t outside;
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
  Describer describer(problem, numberOf, static_cast<uint32_t>(functions.size()));
  for (const Function *function : functions)
    describer.add(*function);
  std::vector<uint32_t> callable;
  copy_if(problem.roots, std::back_inserter(callable), [&](uint32_t root) {
    return functions[root]->getName() != "main" || functions[root]->hasAddressTaken();
  });
  describer.addOutside(callable);
}

} // namespace kildall_llvm
