// Turns facts into run-time tests.
#include "Facts.h"
#include "Poison.h"
#include "Rules.h"

#include <llvm/IR/Module.h>
#include <llvm/IR/ModuleSlotTracker.h>
#include <llvm/Transforms/Utils/BasicBlockUtils.h>

using namespace llvm;

namespace kildall_llvm {
namespace {

Value *emitViolated(IRBuilderBase &builder, const ValueFact &fact, Value *value) {
  Value *violated = builder.getFalse();
  auto include = [&](Value *cause) { violated = emitEither(builder, violated, cause); };
  if (!fact.signedRange().isFullSet())
    include(emitContains(builder, fact.signedRange().inverse(), value));
  if (!fact.unsignedRange().contains(fact.signedRange()))
    include(emitContains(builder, fact.unsignedRange().inverse(), value));
  if (!fact.bits().isUnknown()) {
    Value *known = builder.CreateAnd(value, fact.bits().Zero | fact.bits().One);
    include(builder.CreateICmpNE(known, builder.getInt(fact.bits().One)));
  }
  if (fact.modulus > 1) {
    // Flipping the sign bit adds 2^63, which makes the value unsigned and moves the residue.
    const APInt sign = APInt::getSignMask(64);
    const uint64_t residue = (sign.zext(65) + fact.residue).urem(fact.modulus);
    Value *shifted = builder.CreateXor(builder.CreateSExt(value, builder.getInt64Ty()), sign);
    Value *remainder = builder.CreateURem(shifted, builder.getInt64(fact.modulus));
    include(builder.CreateICmpNE(remainder, builder.getInt64(residue)));
  }
  return violated;
}

Value *emitViolated(IRBuilderBase &builder, const Relation &relation,
                    const DefiniteValues &values) {
  unsigned width = relation.bound.getSignificantBits();
  for (const auto &[factor, value] : relation.terms)
    width = std::max(width, factor.getSignificantBits() + value->getType()->getIntegerBitWidth());
  width = static_cast<unsigned>(alignTo(width + Log2_64_Ceil(relation.terms.size()), 64));

  Value *sum = builder.getIntN(width, 0);
  for (const auto &[factor, value] : relation.terms) {
    Value *term = builder.CreateSExt(values.of(value).value, sum->getType());
    if (!factor.abs().isOne())
      term = builder.CreateMul(term, builder.getInt(factor.abs().zextOrTrunc(width)));
    sum = factor.isNegative() ? builder.CreateSub(sum, term) : builder.CreateAdd(sum, term);
  }
  const auto predicate = relation.isEquality ? CmpInst::ICMP_NE : CmpInst::ICMP_SGT;
  return builder.CreateICmp(predicate, sum, builder.getInt(relation.bound.sextOrTrunc(width)));
}

Value *emitIsTaken(IRBuilderBase &builder, const DeadEdge &edge) {
  Value *subject = edge.terminator->getOperand(0);
  auto *cases = dyn_cast<SwitchInst>(edge.terminator);
  if (!cases)
    return edge.successor == 0 ? subject : builder.CreateNot(subject);
  Value *isListed = builder.getFalse();
  for (const auto &each : cases->cases())
    if (edge.successor == 0 || edge.successor == each.getSuccessorIndex())
      isListed = emitEither(builder, isListed, builder.CreateICmpEQ(subject, each.getCaseValue()));
  return edge.successor == 0 ? builder.CreateNot(isListed) : isListed;
}

struct Test {
  Instruction *before;
  Value *fails;
  std::string text;
};

/// In the order in which `emitTests` takes the facts.
std::vector<std::string> describeAll(Function &function, const Facts &facts) {
  ModuleSlotTracker names(function.getParent(), /*ShouldInitializeAllMetadata=*/false);
  names.incorporateFunction(function);
  std::vector<std::string> texts;
  for (const ValueFact &fact : facts.values)
    texts.push_back(describe(fact, names));
  for (const NoOverflow &fact : facts.noOverflows)
    texts.push_back(nameOf(*fact.instruction, names) + " has no " +
                    (fact.isSigned ? "signed" : "unsigned") + " overflow");
  for (const Relation &relation : facts.relations)
    texts.push_back("at " + nameOf(*relation.block, names) + ": " + describe(relation, names));
  for (BasicBlock *block : facts.unreachable)
    texts.push_back("at " + nameOf(*block, names) + ": unreachable");
  for (const auto &[terminator, successor] : facts.deadEdges)
    texts.push_back("no edge from " + nameOf(*terminator->getParent(), names) + " to " +
                    nameOf(*terminator->getSuccessor(successor), names));
  return texts;
}

std::vector<Test> emitTests(Function &function, const Facts &facts, bool explain) {
  // Described first, while the values still have the numbers that the user sees.
  const auto texts = explain ? describeAll(function, facts) : std::vector<std::string>();
  const DefiniteValues values(function);
  IRBuilder<> builder(function.getContext());
  std::vector<Test> tests;
  size_t count = 0;
  auto add = [&](Instruction *before, ArrayRef<Value *> subjects,
                 function_ref<Value *()> emitFails) {
    const size_t number = count++;
    if (!before)
      return;
    builder.SetInsertPoint(before);
    Value *poison = builder.getFalse(), *fails = emitFails();
    for (Value *subject : subjects)
      poison = emitEither(builder, poison, values.of(subject).isPoison);
    if (poison != builder.getFalse())
      fails = builder.CreateAnd(fails, builder.CreateNot(poison));
    tests.push_back({before, fails, explain ? texts[number] : ""});
  };
  auto startOf = [&](BasicBlock *block) {
    return block->getFirstInsertionPt() == block->end() ? nullptr : &*block->getFirstInsertionPt();
  };
  for (const ValueFact &fact : facts.values)
    add(values.of(fact.value).next, fact.value,
        [&] { return emitViolated(builder, fact, values.of(fact.value).value); });
  for (const NoOverflow &fact : facts.noOverflows)
    add(values.of(fact.instruction).next, fact.instruction,
        [&] { return emitOverflows(builder, *fact.instruction, fact.isSigned); });
  for (const Relation &relation : facts.relations)
    add(startOf(relation.block), to_vector(make_second_range(relation.terms)),
        [&] { return emitViolated(builder, relation, values); });
  for (BasicBlock *block : facts.unreachable)
    add(startOf(block), {}, [&] { return builder.getTrue(); });
  for (const DeadEdge &edge : facts.deadEdges)
    add(edge.terminator, {}, [&] { return emitIsTaken(builder, edge); });
  return tests;
}

/// A fact about values also holds further on, so its test waits for what must stay in its block.
void moveBehindFixedInstructions(Function &function, std::vector<Test> &tests) {
  DenseMap<const BasicBlock *, Instruction *> lastFixed;
  for (Instruction &instruction : instructions(function))
    if (mustStayInBlock(instruction))
      lastFixed[instruction.getParent()] = &instruction;
  for (Test &test : tests)
    if (Instruction *fixed = lastFixed.lookup(test.before->getParent());
        fixed && !fixed->comesBefore(test.before))
      test.before = fixed->getNextNode();
}

void emitMessage(IRBuilderBase &builder, const std::string &message) {
  Module &module = *builder.GetInsertBlock()->getModule();
  Type *size = builder.getIntPtrTy(module.getDataLayout());
  const FunctionCallee write =
      module.getOrInsertFunction("write", size, builder.getInt32Ty(), builder.getPtrTy(), size);
  builder.CreateCall(write, {builder.getInt32(2), builder.CreateGlobalString(message),
                             ConstantInt::get(size, message.size())});
}

} // namespace

void checkFacts(Function &function, const Facts &facts, bool explain) {
  std::vector<Test> tests = emitTests(function, facts, explain);
  moveBehindFixedInstructions(function, tests);
  // A split moves the rest of its block, so going backwards keeps the work linear.
  for (const Test &test : reverse(tests)) {
    IRBuilder<> builder(SplitBlockAndInsertIfThen(test.fails, test.before, /*Unreachable=*/true));
    if (explain)
      emitMessage(builder, "false fact in " + function.getName().str() + ": " + test.text + '\n');
    builder.CreateIntrinsic(Intrinsic::trap, {}, {});
  }
  // A trap is an effect that the function may have promised not to have.
  for (auto promise : {Attribute::WillReturn, Attribute::Memory, Attribute::Speculatable}) {
    function.removeFnAttr(promise);
    for (User *user : function.users())
      if (auto *call = dyn_cast<CallBase>(user); call && call->getCalledOperand() == &function)
        call->removeFnAttr(promise);
  }
}

} // namespace kildall_llvm
