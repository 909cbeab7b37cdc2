// Turns facts into run-time tests.
#include "Facts.h"
#include "Poison.h"

#include <llvm/IR/Module.h>
#include <llvm/IR/ModuleSlotTracker.h>
#include <llvm/Transforms/Utils/BasicBlockUtils.h>

using namespace llvm;

namespace kildall_llvm {
namespace {

Value *emitViolated(IRBuilderBase &builder, const ValueFact &fact) {
  Value *value = builder.CreateFreeze(fact.value);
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

Value *emitViolated(IRBuilderBase &builder, const Relation &relation) {
  unsigned width = relation.bound.getSignificantBits();
  for (const auto &[factor, value] : relation.terms)
    width = std::max(width, factor.getSignificantBits() + value->getType()->getIntegerBitWidth());
  width = static_cast<unsigned>(alignTo(width + Log2_64_Ceil(relation.terms.size()), 64));

  Value *sum = builder.getIntN(width, 0);
  for (const auto &[factor, value] : relation.terms) {
    Value *term = builder.CreateSExt(builder.CreateFreeze(value), sum->getType());
    if (!factor.abs().isOne())
      term = builder.CreateMul(term, builder.getInt(factor.abs().zextOrTrunc(width)));
    sum = factor.isNegative() ? builder.CreateSub(sum, term) : builder.CreateAdd(sum, term);
  }
  const auto predicate = relation.isEquality ? CmpInst::ICMP_NE : CmpInst::ICMP_SGT;
  return builder.CreateICmp(predicate, sum, builder.getInt(relation.bound.sextOrTrunc(width)));
}

/// One fact, or with neither pointer the claim that `before` is never reached.
struct Test {
  Instruction *before;
  const ValueFact *fact;
  const Relation *relation;
  std::string text;
  Value *fails = nullptr;
};

std::vector<Test> planTests(Function &function, const Facts &facts, bool explain) {
  ModuleSlotTracker names(function.getParent(), /*ShouldInitializeAllMetadata=*/false);
  if (explain)
    names.incorporateFunction(function);
  std::vector<Test> tests;
  for (const ValueFact &fact : facts.values)
    if (Instruction *before = insertionPointAfter(*fact.value))
      tests.push_back({before, &fact, nullptr, explain ? describe(fact, names) : ""});
  auto atStart = [&](BasicBlock &block, const Relation *relation) {
    if (block.getFirstInsertionPt() == block.end())
      return;
    tests.push_back({&*block.getFirstInsertionPt(), nullptr, relation, ""});
    if (explain)
      tests.back().text = "at " + nameOf(block, names) + ": " +
                          (relation ? describe(*relation, names) : "unreachable");
  };
  for (const Relation &relation : facts.relations)
    atStart(*relation.block, &relation);
  for (BasicBlock *block : facts.unreachable)
    atStart(*block, nullptr);
  return tests;
}

Value *emitFails(const Test &test, const PoisonShadows &shadows) {
  IRBuilder<> builder(test.before);
  Value *violated = builder.getTrue(), *poison = builder.getFalse();
  if (test.fact) {
    violated = emitViolated(builder, *test.fact);
    poison = shadows.of(test.fact->value);
  } else if (test.relation) {
    violated = emitViolated(builder, *test.relation);
    for (const auto &term : test.relation->terms)
      poison = emitEither(builder, poison, shadows.of(term.second));
  }
  if (poison == builder.getFalse())
    return violated;
  return builder.CreateAnd(violated, builder.CreateNot(poison));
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
  // Planned first, while the values still have the numbers that the user sees.
  std::vector<Test> tests = planTests(function, facts, explain);
  if (tests.empty())
    return;
  const PoisonShadows shadows(function);
  for (Test &test : tests)
    test.fails = emitFails(test, shadows);

  // A split moves the rest of its block, so going backwards keeps the work linear.
  for (const Test &test : reverse(tests)) {
    IRBuilder<> builder(SplitBlockAndInsertIfThen(test.fails, test.before, /*Unreachable=*/true));
    if (explain)
      emitMessage(builder, "false fact in " + function.getName().str() + ": " + test.text + '\n');
    builder.CreateIntrinsic(Intrinsic::trap, {}, {});
  }
  // A trap is an effect that the function may have promised not to have.
  for (auto promise : {Attribute::WillReturn, Attribute::Memory, Attribute::Speculatable})
    function.removeFnAttr(promise);
}

} // namespace kildall_llvm
