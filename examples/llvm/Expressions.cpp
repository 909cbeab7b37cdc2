// The half of Translator that turns instructions into Kildall's expressions.
#include "Translator.h"

#include <llvm/IR/IntrinsicInst.h>
#include <llvm/IR/PatternMatch.h>

using namespace llvm;
using namespace llvm::PatternMatch;

namespace kildall_llvm {
namespace {

kildall_op view(bool isSigned) { return isSigned ? KILDALL_OP_AS_SIGNED : KILDALL_OP_AS_UNSIGNED; }

kildall_type viewOf(const Type *type, bool isSigned) {
  return (isSigned ? KILDALL_TYPE_SIGNED : KILDALL_TYPE_UNSIGNED) + type->getIntegerBitWidth();
}

kildall_op operatorOf(unsigned opcode) {
  switch (opcode) {
  case Instruction::Add: return KILDALL_OP_ADD;
  case Instruction::Sub: return KILDALL_OP_SUB;
  case Instruction::Mul: return KILDALL_OP_MUL;
  case Instruction::SDiv: return KILDALL_OP_DIV | KILDALL_OP_AS_SIGNED;
  case Instruction::UDiv: return KILDALL_OP_DIV | KILDALL_OP_AS_UNSIGNED;
  case Instruction::SRem: return KILDALL_OP_REM | KILDALL_OP_AS_SIGNED;
  case Instruction::URem: return KILDALL_OP_REM | KILDALL_OP_AS_UNSIGNED;
  case Instruction::Shl: return KILDALL_OP_SHL;
  case Instruction::AShr: return KILDALL_OP_SHR | KILDALL_OP_AS_SIGNED;
  case Instruction::LShr: return KILDALL_OP_SHR | KILDALL_OP_AS_UNSIGNED;
  case Instruction::And: return KILDALL_OP_BIT_AND;
  case Instruction::Or: return KILDALL_OP_BIT_OR;
  case Instruction::Xor: return KILDALL_OP_BIT_XOR;
  default: llvm_unreachable("not an operator on integers");
  }
}

kildall_op operatorOf(const ICmpInst &compare) {
  switch (compare.getPredicate()) {
  case CmpInst::ICMP_EQ: return KILDALL_OP_EQ;
  case CmpInst::ICMP_NE: return KILDALL_OP_NE;
  case CmpInst::ICMP_SLT: return KILDALL_OP_LT | KILDALL_OP_AS_SIGNED;
  case CmpInst::ICMP_SLE: return KILDALL_OP_LE | KILDALL_OP_AS_SIGNED;
  case CmpInst::ICMP_SGT: return KILDALL_OP_GT | KILDALL_OP_AS_SIGNED;
  case CmpInst::ICMP_SGE: return KILDALL_OP_GE | KILDALL_OP_AS_SIGNED;
  case CmpInst::ICMP_ULT: return KILDALL_OP_LT | KILDALL_OP_AS_UNSIGNED;
  case CmpInst::ICMP_ULE: return KILDALL_OP_LE | KILDALL_OP_AS_UNSIGNED;
  case CmpInst::ICMP_UGT: return KILDALL_OP_GT | KILDALL_OP_AS_UNSIGNED;
  case CmpInst::ICMP_UGE: return KILDALL_OP_GE | KILDALL_OP_AS_UNSIGNED;
  default: llvm_unreachable("not a comparison of integers");
  }
}

/// A cast, or an operation with a constant, of a value that something else uses too.
bool hasSharedSource(const Value *value) {
  const bool isSimple =
      isa<ZExtInst, SExtInst, TruncInst>(value) ||
      (isa<BinaryOperator>(value) && isa<ConstantInt>(cast<User>(value)->getOperand(1)));
  if (!isSimple)
    return false;
  const Value *source = cast<User>(value)->getOperand(0);
  return !source->hasOneUse() && isModelled(source->getType());
}

} // namespace

kildall_expr Translator::expression(Instruction &instruction) {
  Type *type = instruction.getType();
  if (auto *operation = dyn_cast<BinaryOperator>(&instruction))
    return arithmetic(*operation);
  switch (instruction.getOpcode()) {
  case Instruction::ZExt:
  case Instruction::SExt:
  case Instruction::Trunc: {
    Value *source = instruction.getOperand(0);
    if (!isModelled(source->getType()))
      return none;
    kildall_expr value = operand(source);
    const kildall_type viewed = viewOf(source->getType(), isa<SExtInst>(instruction));
    if (!isa<TruncInst>(instruction) && viewed != typeOf(source->getType()))
      value = convert(viewed, value);
    return convert(typeOf(type), value);
  }
  case Instruction::ICmp:
    return isModelled(instruction.getOperand(0)->getType())
               ? comparison(cast<ICmpInst>(instruction))
               : none;
  case Instruction::Select: {
    const kildall_expr test = condition(instruction.getOperand(0));
    const kildall_expr ifTrue = operand(instruction.getOperand(1));
    return apply(KILDALL_OP_SELECT, test, ifTrue, operand(instruction.getOperand(2)));
  }
  case Instruction::ExtractValue:
    return checkedArithmetic(cast<ExtractValueInst>(instruction));
  case Instruction::Call:
    return isa<IntrinsicInst>(instruction) ? intrinsic(cast<IntrinsicInst>(instruction)) : none;
  default:
    // Also `freeze`: the facts about its operand do not hold for poison, which it makes definite.
    return none;
  }
}

kildall_expr Translator::arithmetic(BinaryOperator &operation) {
  Type *type = operation.getType();
  const kildall_op op = operatorOf(operation.getOpcode());
  const kildall_expr left = operand(operation.getOperand(0));
  kildall_expr right = operand(operation.getOperand(1));
  // An oversized shift gives poison, for which the largest proper shift can stand in.
  if (operation.isShift()) {
    const unsigned largest = type->getIntegerBitWidth() - 1;
    const auto *count = dyn_cast<ConstantInt>(operation.getOperand(1));
    if (!count || count->getZExtValue() > largest)
      right = apply(KILDALL_OP_MIN | KILDALL_OP_AS_UNSIGNED, right, constant(typeOf(type), largest));
  }
  if (overflow == Overflow::Wraps || !isa<OverflowingBinaryOperator>(operation))
    return apply(op, left, right);
  const bool nsw = operation.hasNoSignedWrap(), nuw = operation.hasNoUnsignedWrap();
  if (overflow == Overflow::Saturates && (nsw || nuw))
    return saturate(unbounded(op, type, nsw, left, right), type, nsw);
  return apply(op | (nsw ? KILDALL_OP_NO_SIGNED_WRAP : 0) | (nuw ? KILDALL_OP_NO_UNSIGNED_WRAP : 0), left,
               right);
}

kildall_expr Translator::intrinsic(IntrinsicInst &call) {
  Type *type = call.getType();
  auto argument = [&](unsigned index) { return operand(call.getArgOperand(index)); };
  if (auto *extreme = dyn_cast<MinMaxIntrinsic>(&call)) {
    const kildall_op op = ICmpInst::isLT(extreme->getPredicate()) ? KILDALL_OP_MIN : KILDALL_OP_MAX;
    const kildall_expr left = argument(0);
    return apply(op | view(extreme->isSigned()), left, argument(1));
  }
  if (auto *clamped = dyn_cast<SaturatingInst>(&call)) {
    const bool isSigned = clamped->isSigned();
    const kildall_expr left = argument(0), right = argument(1);
    const kildall_op op = operatorOf(clamped->getBinaryOp());
    return saturate(unbounded(op, type, isSigned, left, right), type, isSigned);
  }
  switch (call.getIntrinsicID()) {
  case Intrinsic::abs: {
    const kildall_expr value = argument(0), zero = constant(typeOf(type), 0);
    const kildall_expr isNegative = apply(KILDALL_OP_LT | KILDALL_OP_AS_SIGNED, value, zero);
    return apply(KILDALL_OP_SELECT, isNegative, apply(KILDALL_OP_NEGATE, value), value);
  }
  case Intrinsic::ctlz:
  case Intrinsic::cttz:
  case Intrinsic::ctpop: {
    const kildall_expr width = constant(typeOf(type), type->getIntegerBitWidth());
    return apply(KILDALL_OP_MIN | KILDALL_OP_AS_UNSIGNED, any(type), width);
  }
  case Intrinsic::expect:
  case Intrinsic::expect_with_probability:
    return argument(0);
  default:
    return none;
  }
}

/// The result or the overflow bit of `llvm.sadd.with.overflow` and its kin.
kildall_expr Translator::checkedArithmetic(ExtractValueInst &part) {
  auto *call = dyn_cast<WithOverflowInst>(part.getAggregateOperand());
  if (!call || !isModelled(call->getLHS()->getType()))
    return none;
  const kildall_op op = operatorOf(call->getBinaryOp());
  const kildall_expr left = operand(call->getLHS()), right = operand(call->getRHS());
  if (part.getIndices()[0] == 0)
    return apply(op, left, right);
  Type *type = call->getLHS()->getType();
  const kildall_expr exact = unbounded(op, type, call->isSigned(), left, right);
  const auto [least, greatest] = limits(type, call->isSigned());
  const kildall_expr isBelow = apply(KILDALL_OP_LT, exact, least);
  return apply(KILDALL_OP_OR, isBelow, apply(KILDALL_OP_GT, exact, greatest));
}

/// `op` on the integers without bounds.
kildall_expr Translator::unbounded(kildall_op op, Type *type, bool isSigned, kildall_expr left,
                                   kildall_expr right) {
  const kildall_type viewed = viewOf(type, isSigned);
  const kildall_expr wideLeft = convert(KILDALL_TYPE_INT, convert(viewed, left));
  return apply(op, wideLeft, convert(KILDALL_TYPE_INT, convert(viewed, right)));
}

/// The least and the greatest value of a type, as integers without bounds.
std::pair<kildall_expr, kildall_expr> Translator::limits(Type *type, bool isSigned) {
  const unsigned width = type->getIntegerBitWidth();
  auto wide = [&](int64_t bits) {
    return convert(KILDALL_TYPE_INT, constant(viewOf(type, isSigned), bits));
  };
  return {wide(isSigned ? minIntN(width) : 0), wide(isSigned ? maxIntN(width) : -1)};
}

kildall_expr Translator::saturate(kildall_expr value, Type *type, bool isSigned) {
  const auto [least, greatest] = limits(type, isSigned);
  return convert(typeOf(type), apply(KILDALL_OP_MAX, apply(KILDALL_OP_MIN, value, greatest), least));
}

/// An `i1` as a condition. Its definition is repeated, so that assuming it refines the operands;
/// in SSA form they cannot have changed since.
kildall_expr Translator::condition(Value *test, unsigned depth) {
  auto *compare = dyn_cast<ICmpInst>(test);
  if (compare && isModelled(compare->getOperand(0)->getType()))
    return comparison(*compare);
  Value *a, *b;
  if (depth < maxConditionDepth && match(test, m_Not(m_Value(a))))
    return apply(KILDALL_OP_NOT, condition(a, depth + 1));
  if (depth < maxConditionDepth && match(test, m_LogicalOp(m_Value(a), m_Value(b)))) {
    const kildall_expr left = condition(a, depth + 1), right = condition(b, depth + 1);
    return apply(match(test, m_LogicalAnd()) ? KILDALL_OP_AND : KILDALL_OP_OR, left, right);
  }
  const kildall_expr value = operand(test);
  return apply(KILDALL_OP_NE, value, constant(typeOf(test->getType()), 0));
}

kildall_expr Translator::comparison(ICmpInst &compare) {
  if (lastComparison.first != &compare) {
    const kildall_expr left = operand(compare.getOperand(0));
    lastComparison = {&compare, apply(operatorOf(compare), left, operand(compare.getOperand(1)))};
  }
  return lastComparison.second;
}

/// The comparison with operands such as `zext x` and `x + 1` written out, so that it refines x.
kildall_expr Translator::comparisonOfSources(ICmpInst &compare) {
  Value *left = compare.getOperand(0), *right = compare.getOperand(1);
  if (!hasSharedSource(left) && !hasSharedSource(right))
    return none;
  auto writtenOut = [&](Value *value) {
    return hasSharedSource(value) ? expression(*cast<Instruction>(value)) : operand(value);
  };
  const kildall_expr first = writtenOut(left);
  return apply(operatorOf(compare), first, writtenOut(right));
}

kildall_expr Translator::constant(kildall_type type, int64_t value) {
  return session.make<kildall_expr>(kildall_expr_constant, problem, type, value);
}

kildall_expr Translator::convert(kildall_type type, kildall_expr value) {
  return session.make<kildall_expr>(kildall_expr_cast, problem, type, value);
}

kildall_expr Translator::any(Type *type) {
  return session.make<kildall_expr>(kildall_expr_any, problem, typeOf(type));
}

kildall_expr Translator::apply(kildall_op op, kildall_expr a, kildall_expr b, kildall_expr c) {
  return session.make<kildall_expr>(kildall_expr_op, problem, op, a, b, c);
}

} // namespace kildall_llvm
