#include "Poison.h"
#include "Rules.h"
#include "Translator.h"

#include <llvm/ADT/PostOrderIterator.h>
#include <llvm/Transforms/Utils/BasicBlockUtils.h>

using namespace llvm;

namespace kildall_llvm {
namespace {

/// Where code that reads `value` can be inserted right behind its definition, if anywhere.
Instruction *insertionPointAfter(Value &value) {
  if (auto *argument = dyn_cast<Argument>(&value))
    return &argument->getParent()->getEntryBlock().front();
  if (!isa<PHINode, InvokeInst>(value))
    return mustBeReturned(value) ? nullptr : cast<Instruction>(value).getNextNode();
  auto *call = dyn_cast<InvokeInst>(&value);
  BasicBlock *block = call ? call->getNormalDest() : cast<PHINode>(value).getParent();
  return block->getFirstInsertionPt() == block->end() ? nullptr : &*block->getFirstInsertionPt();
}

bool isTracked(const Value &value) {
  return value.getType()->isIntegerTy() || isCheckedPair(value.getType());
}

/// Gives the result of each `invoke` a block of its own, where code can follow it.
void separateReturns(Function &function) {
  for (BasicBlock &block : function)
    if (auto *call = dyn_cast<InvokeInst>(block.getTerminator());
        call && isTracked(*call)) {
      BasicBlock *target = call->getNormalDest();
      call->setNormalDest(BasicBlock::Create(block.getContext(), "", &function));
      BranchInst::Create(target, call->getNormalDest());
      target->replacePhiUsesWith(&block, call->getNormalDest());
    }
}

/// Whether its value follows from tracked operands alone.
bool isComputed(const Value &value) {
  if (const auto *call = dyn_cast<IntrinsicInst>(&value))
    return isa<MinMaxIntrinsic, BinaryOpIntrinsic>(call) ||
           is_contained({Intrinsic::abs, Intrinsic::ctlz, Intrinsic::cttz, Intrinsic::ctpop,
                         Intrinsic::expect, Intrinsic::expect_with_probability},
                        call->getIntrinsicID());
  return isa<BinaryOperator, SelectInst, PHINode, InsertValueInst>(value) ||
         (isa<CastInst, ICmpInst, ExtractValueInst>(value) &&
          isTracked(*cast<User>(value).getOperand(0)));
}

/// The constant, with an arbitrary pattern wherever it is `undef` or poison.
Constant *withoutUndef(Constant &constant) {
  if (auto *pair = dyn_cast<StructType>(constant.getType()))
    return ConstantStruct::get(pair, withoutUndef(*constant.getAggregateElement(0u)),
                               withoutUndef(*constant.getAggregateElement(1)));
  const APInt pattern(64, 0xa5a5a5a5a5a5a5a5);
  const unsigned width = constant.getType()->getIntegerBitWidth();
  return isa<UndefValue>(constant)
             ? ConstantInt::get(constant.getType(), pattern.zextOrTrunc(width))
             : &constant;
}

/// Changes the operands for which the instruction would give poison.
void defineOperands(Instruction &instruction) {
  for (Use &operand : instruction.operands())
    if (isa<UndefValue, ConstantStruct>(operand) && isTracked(*operand))
      operand = withoutUndef(*cast<Constant>(operand));
  for (Intrinsic::ID id : {Intrinsic::abs, Intrinsic::ctlz, Intrinsic::cttz})
    if (isIntrinsic(instruction, id))
      instruction.setOperand(1, ConstantInt::getFalse(instruction.getContext()));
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

Value *emitOverflows(IRBuilderBase &builder, Instruction &operation, bool isSigned) {
  Value *left = operation.getOperand(0);
  if (isa<ZExtInst>(operation))
    return builder.CreateIsNeg(left);
  if (isa<TruncInst>(operation))
    return builder.CreateICmpNE(builder.CreateIntCast(&operation, left->getType(), isSigned), left);
  Value *right = operation.getOperand(1);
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

DefiniteValues::DefiniteValues(Function &function) {
  separateReturns(function);
  // In reverse postorder, every operand except those of phis is definite before it is needed.
  std::vector<std::pair<Value *, Instruction *>> definitions;
  for (Argument &argument : function.args())
    definitions.emplace_back(&argument, insertionPointAfter(argument));
  for (BasicBlock *block : ReversePostOrderTraversal(&function))
    for (Instruction &instruction : *block)
      definitions.emplace_back(&instruction, insertionPointAfter(instruction));

  std::vector<PHINode *> phis;
  for (auto [value, next] : definitions) {
    if (auto *instruction = dyn_cast<Instruction>(value))
      defineOperands(*instruction);
    if (isTracked(*value))
      define(*value, next);
    if (isa<PHINode>(value) && isTracked(*value))
      phis.push_back(cast<PHINode>(value));
  }
  for (PHINode *phi : phis)
    for (auto [incoming, source] : zip(phi->incoming_values(), phi->blocks()))
      cast<PHINode>(of(phi).isPoison)->addIncoming(of(incoming).isPoison, source);
}

void DefiniteValues::define(Value &value, Instruction *next) {
  IRBuilder<> builder(value.getContext());
  Definite result{&value, builder.getFalse(), next};
  if (auto *phi = dyn_cast<PHINode>(&value)) {
    builder.SetInsertPoint(phi);
    result.isPoison = builder.CreatePHI(builder.getInt1Ty(), phi->getNumIncomingValues());
  } else if (next) {
    if (auto *shift = dyn_cast<BinaryOperator>(&value); shift && shift->isShift())
      clampCount(*shift);
    builder.SetInsertPoint(next);
    const std::optional<ConstantRange> range = declaredRange(value);
    const auto uses = to_vector(make_pointer_range(value.uses()));
    // An argument, a load or a call can bring poison from code that is not being tested.
    if (isComputed(value))
      result.isPoison = emitShadow(cast<Instruction>(value), builder);
    else
      result.value = builder.CreateFreeze(&value);
    if (range && isComputed(value))
      result.isPoison = emitEither(builder, result.isPoison,
                                   emitContains(builder, range->inverse(), &value));
    else if (range)
      result.value = builder.CreateSelect(emitContains(builder, *range, result.value), result.value,
                                          builder.getInt(range->getLower()));
    for (Use *use : uses)
      use->set(result.value);
    if (result.value != &value)
      result.value->takeName(&value);
    if (isComputed(value))
      cast<Instruction>(value).dropPoisonGeneratingAnnotations();
  }
  definite[&value] = result;
}

void DefiniteValues::clampCount(Instruction &shift) {
  IRBuilder<> builder(&shift);
  Value *count = shift.getOperand(1);
  Value *largest = ConstantInt::get(shift.getType(), shift.getType()->getIntegerBitWidth() - 1);
  Value *clamped = builder.CreateSelect(builder.CreateICmpULT(count, largest), count, largest);
  const Definite result{clamped, of(count).isPoison, nullptr};
  if (isa<Instruction>(clamped))
    definite[clamped] = result;
  shift.setOperand(1, clamped);
}

DefiniteValues::Definite DefiniteValues::of(Value *value) const {
  const auto found = definite.find(value);
  return found != definite.end()
             ? found->second
             : Definite{value, ConstantInt::getFalse(value->getContext()), nullptr};
}

Value *DefiniteValues::emitShadow(Instruction &instruction, IRBuilderBase &builder) const {
  if (auto *select = dyn_cast<SelectInst>(&instruction)) {
    Value *ifTrue = of(select->getTrueValue()).isPoison;
    Value *ifFalse = of(select->getFalseValue()).isPoison;
    Value *chosen =
        ifTrue == ifFalse ? ifTrue : builder.CreateSelect(select->getCondition(), ifTrue, ifFalse);
    return emitEither(builder, of(select->getCondition()).isPoison, chosen);
  }
  Value *poison = builder.getFalse();
  auto include = [&](Value *cause) { poison = emitEither(builder, poison, cause); };
  for (Value *operand : instruction.operands())
    include(of(operand).isPoison);
  if (isa<OverflowingBinaryOperator>(instruction) && instruction.hasNoSignedWrap())
    include(emitOverflows(builder, instruction, true));
  if (isa<OverflowingBinaryOperator>(instruction) && instruction.hasNoUnsignedWrap())
    include(emitOverflows(builder, instruction, false));
  if (auto *sum = dyn_cast<PossiblyDisjointInst>(&instruction); sum && sum->isDisjoint())
    include(builder.CreateIsNotNull(builder.CreateAnd(sum->getOperand(0), sum->getOperand(1))));
  return poison;
}

} // namespace kildall_llvm
