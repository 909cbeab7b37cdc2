#include "Poison.h"
#include "Translator.h"

#include <llvm/ADT/PostOrderIterator.h>
#include <llvm/IR/IntrinsicInst.h>

using namespace llvm;

namespace kildall_llvm {
namespace {

Value *emitOverflows(IRBuilderBase &builder, Instruction &operation, bool isSigned) {
  Value *left = operation.getOperand(0), *right = operation.getOperand(1);
  if (operation.getOpcode() == Instruction::Shl) {
    Value *back =
        isSigned ? builder.CreateAShr(&operation, right) : builder.CreateLShr(&operation, right);
    return builder.CreateICmpNE(back, left);
  }
  Intrinsic::ID id = isSigned ? Intrinsic::smul_with_overflow : Intrinsic::umul_with_overflow;
  if (operation.getOpcode() == Instruction::Add)
    id = isSigned ? Intrinsic::sadd_with_overflow : Intrinsic::uadd_with_overflow;
  if (operation.getOpcode() == Instruction::Sub)
    id = isSigned ? Intrinsic::ssub_with_overflow : Intrinsic::usub_with_overflow;
  return builder.CreateExtractValue(builder.CreateBinaryIntrinsic(id, left, right), 1);
}

/// Whether `value` is poison although its operands are not.
Value *emitMakesPoison(IRBuilderBase &builder, Value &value) {
  Value *poison = builder.getFalse();
  auto include = [&](Value *cause) {
    poison = emitEither(builder, poison, builder.CreateFreeze(cause));
  };
  if (const std::optional<ConstantRange> range = declaredRange(value))
    include(builder.CreateNot(emitContains(builder, *range, &value)));
  auto *operation = dyn_cast<BinaryOperator>(&value);
  if (!operation)
    return poison;
  if (operation->isShift()) {
    Value *width = ConstantInt::get(value.getType(), value.getType()->getIntegerBitWidth());
    include(builder.CreateICmpUGE(operation->getOperand(1), width));
  }
  if (isa<OverflowingBinaryOperator>(operation)) {
    if (operation->hasNoSignedWrap())
      include(emitOverflows(builder, *operation, true));
    if (operation->hasNoUnsignedWrap())
      include(emitOverflows(builder, *operation, false));
  }
  return poison;
}

void replaceUndefinedOperands(Instruction &instruction) {
  for (Use &operand : instruction.operands())
    if (isa<UndefValue>(operand) && operand->getType()->isIntegerTy()) {
      const APInt pattern(64, 0xa5a5a5a5a5a5a5a5);
      const unsigned width = operand->getType()->getIntegerBitWidth();
      operand = ConstantInt::get(operand->getType(), pattern.zextOrTrunc(width));
    }
}

} // namespace

Value *emitEither(IRBuilderBase &builder, Value *left, Value *right) {
  if (left == builder.getFalse())
    return right;
  return right == builder.getFalse() ? left : builder.CreateOr(left, right);
}

Value *emitContains(IRBuilderBase &builder, const ConstantRange &range, Value *value) {
  CmpInst::Predicate predicate;
  APInt bound, offset;
  range.getEquivalentICmp(predicate, bound, offset);
  if (!offset.isZero())
    value = builder.CreateAdd(value, builder.getInt(offset));
  return builder.CreateICmp(predicate, value, builder.getInt(bound));
}

Instruction *insertionPointAfter(Value &value) {
  if (auto *argument = dyn_cast<Argument>(&value))
    return &*argument->getParent()->getEntryBlock().getFirstNonPHIOrDbgOrAlloca();
  auto &instruction = cast<Instruction>(value);
  if (isa<PHINode>(instruction)) {
    BasicBlock *block = instruction.getParent();
    return block->getFirstInsertionPt() == block->end() ? nullptr : &*block->getFirstInsertionPt();
  }
  const auto *call = dyn_cast<CallInst>(&instruction);
  return call && call->isMustTailCall() ? nullptr : instruction.getNextNode();
}

PoisonShadows::PoisonShadows(Function &function) {
  // In reverse postorder, every operand except those of phis has its shadow before it is needed.
  std::vector<std::pair<Value *, Instruction *>> definitions;
  for (Argument &argument : function.args())
    definitions.emplace_back(&argument, insertionPointAfter(argument));
  for (BasicBlock *block : ReversePostOrderTraversal(&function))
    for (Instruction &instruction : *block)
      definitions.emplace_back(&instruction, insertionPointAfter(instruction));

  IRBuilder<> builder(function.getContext());
  std::vector<PHINode *> phis;
  for (auto [value, next] : definitions) {
    auto *instruction = dyn_cast<Instruction>(value);
    if (instruction)
      replaceUndefinedOperands(*instruction);
    if (!value->getType()->isIntegerTy())
      continue;
    if (auto *phi = dyn_cast<PHINode>(value)) {
      builder.SetInsertPoint(phi);
      shadows[phi] = builder.CreatePHI(builder.getInt1Ty(), phi->getNumIncomingValues());
      phis.push_back(phi);
    } else if (next) {
      builder.SetInsertPoint(next);
      Value *shadow = compute(*value, builder);
      shadows[value] = shadow;
    }
    if (instruction)
      instruction->dropPoisonGeneratingAnnotations();
    else
      cast<Argument>(value)->removeAttr(Attribute::Range);
  }
  for (PHINode *phi : phis)
    for (unsigned index = 0; index < phi->getNumIncomingValues(); ++index)
      cast<PHINode>(of(phi))->addIncoming(of(phi->getIncomingValue(index)),
                                          phi->getIncomingBlock(index));
}

Value *PoisonShadows::of(Value *value) const {
  Value *shadow = shadows.lookup(value);
  return shadow ? shadow : ConstantInt::getFalse(value->getContext());
}

Value *PoisonShadows::compute(Value &value, IRBuilderBase &builder) const {
  if (auto *select = dyn_cast<SelectInst>(&value)) {
    Value *ifTrue = of(select->getTrueValue()), *ifFalse = of(select->getFalseValue());
    Value *chosen = ifTrue;
    if (ifTrue != ifFalse)
      chosen = builder.CreateSelect(builder.CreateFreeze(select->getCondition()), ifTrue, ifFalse);
    return emitEither(builder, of(select->getCondition()), chosen);
  }
  Value *poison = emitMakesPoison(builder, value);
  Value *source = &value;
  if (auto *part = dyn_cast<ExtractValueInst>(&value))
    source = dyn_cast<WithOverflowInst>(part->getAggregateOperand());
  if (isa_and_nonnull<BinaryOperator, CastInst, ICmpInst, IntrinsicInst>(source))
    for (Value *operand : cast<User>(source)->operands())
      poison = emitEither(builder, poison, of(operand));
  return poison;
}

} // namespace kildall_llvm
