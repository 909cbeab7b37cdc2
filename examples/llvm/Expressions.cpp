// The half of Translator that turns instructions into Kildall's expressions.
#include "Translator.h"

#include <llvm/Analysis/ValueTracking.h>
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

kildall_op overflowOf(unsigned opcode, bool isSigned) {
  return view(isSigned) | (opcode == Instruction::Add   ? KILDALL_OP_ADD_OVERFLOWS
                           : opcode == Instruction::Sub ? KILDALL_OP_SUB_OVERFLOWS
                                                        : KILDALL_OP_MUL_OVERFLOWS);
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

Translator::Operation Translator::operation(Instruction &instruction) {
  if (auto *binary = dyn_cast<BinaryOperator>(&instruction))
    return arithmetic(*binary);
  switch (instruction.getOpcode()) {
  case Instruction::ZExt:
  case Instruction::SExt:
  case Instruction::Trunc:
    return conversion(cast<CastInst>(instruction));
  case Instruction::ICmp:
    return isModelled(instruction.getOperand(0)->getType())
               ? comparison(cast<ICmpInst>(instruction))
               : Operation();
  case Instruction::Select:
    return {KILDALL_OP_SELECT,
            {condition(instruction.getOperand(0)), operand(instruction.getOperand(1)),
             operand(instruction.getOperand(2))}};
  case Instruction::ExtractValue:
    return partOfPair(instruction.getOperand(0),
                      cast<ExtractValueInst>(instruction).getIndices()[0]);
  case Instruction::Call:
    return isa<IntrinsicInst>(instruction) ? intrinsic(cast<IntrinsicInst>(instruction))
                                           : Operation();
  default:
    // Also `freeze`: the facts about its operand do not hold for poison, which it makes definite.
    return {};
  }
}

Translator::Operation Translator::operation(kildall_op op, Value *only) {
  if (const auto *number = dyn_cast<ConstantInt>(only))
    return {op, {KILDALL_EXPR_LITERAL}, number->getSExtValue()};
  return {op, {operand(only)}};
}

Translator::Operation Translator::operation(kildall_op op, Value *left, Value *right) {
  if (const auto *number = dyn_cast<ConstantInt>(right))
    return {op, {operand(left), KILDALL_EXPR_LITERAL}, number->getSExtValue()};
  return {op, {operand(left), operand(right)}};
}

/// A cast, a comparison or a binary operator, to be the operand of another expression.
kildall_expr Translator::expression(Instruction &instruction) {
  auto [op, operands, literal] = operation(instruction);
  Type *type = instruction.getOperand(0)->getType();
  if (op == KILDALL_OP_CAST)
    return convert(typeOf(instruction.getType()), operands[0]);
  if (isa<CastInst>(instruction))
    return convert(typeOf(instruction.getType()),
                   convert(viewOf(type, op & KILDALL_OP_AS_SIGNED), operands[0]));
  const bool hasLiteral = operands[1] == KILDALL_EXPR_LITERAL;
  return apply(op, operands[0], hasLiteral ? constant(typeOf(type), literal) : operands[1]);
}

Translator::Operation Translator::arithmetic(BinaryOperator &instruction) {
  Type *type = instruction.getType();
  Operation result = operation(operatorOf(instruction.getOpcode()), instruction.getOperand(0),
                               instruction.getOperand(1));
  auto &[op, operands, literal] = result;
  const bool hasLiteral = operands[1] == KILDALL_EXPR_LITERAL;
  if (instruction.isShift() && hasLiteral)
    literal = std::min<uint64_t>(literal, type->getIntegerBitWidth() - 1);
  else if (instruction.isShift())
    operands[1] = shiftCount(instruction);
  // LLVM writes a sum without carries as `or disjoint`. Relations see more in the sum.
  if (auto *sum = dyn_cast<PossiblyDisjointInst>(&instruction);
      sum && sum->isDisjoint() && overflow == Overflow::Saturates)
    op = KILDALL_OP_ADD;
  if (overflow == Overflow::Wraps || !isa<OverflowingBinaryOperator>(instruction))
    return result;
  const auto &flags = cast<OverflowingBinaryOperator>(instruction);
  const bool nsw = flags.hasNoSignedWrap(), nuw = flags.hasNoUnsignedWrap();
  if (overflow == Overflow::Saturates && (nsw || nuw) && !programUndefinedIfPoison(&instruction)) {
    const kildall_expr right = hasLiteral ? constant(typeOf(type), literal) : operands[1];
    return saturate(unbounded(op, type, nsw, operands[0], right), type, nsw);
  }
  op |= (nsw ? KILDALL_OP_NO_SIGNED_WRAP : 0) | (nuw ? KILDALL_OP_NO_UNSIGNED_WRAP : 0);
  return result;
}

Translator::Operation Translator::conversion(CastInst &instruction) {
  Value *source = instruction.getOperand(0);
  if (!isModelled(source->getType()))
    return {};
  return {KILDALL_OP_CAST | view(!isa<ZExtInst>(instruction)), {operand(source)}};
}

Translator::Operation Translator::intrinsic(IntrinsicInst &call) {
  Type *type = call.getType();
  auto argument = [&](unsigned index) { return operand(call.getArgOperand(index)); };
  if (auto *extreme = dyn_cast<MinMaxIntrinsic>(&call)) {
    const kildall_op op = ICmpInst::isLT(extreme->getPredicate()) ? KILDALL_OP_MIN : KILDALL_OP_MAX;
    return operation(op | view(extreme->isSigned()), extreme->getLHS(), extreme->getRHS());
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
    return {KILDALL_OP_SELECT, {isNegative, apply(KILDALL_OP_NEGATE, value), value}};
  }
  case Intrinsic::ctlz: return {KILDALL_OP_LEADING_ZEROS, {argument(0)}};
  case Intrinsic::cttz: return {KILDALL_OP_TRAILING_ZEROS, {argument(0)}};
  case Intrinsic::ctpop: return {KILDALL_OP_POPCOUNT, {argument(0)}};
  case Intrinsic::expect:
  case Intrinsic::expect_with_probability:
    return operation(KILDALL_OP_COPY, call.getArgOperand(0));
  default:
    return {};
  }
}

/// The result or the overflow bit of `llvm.sadd.with.overflow` and its kin.
Translator::Operation Translator::partOfPair(Value *pair, unsigned index) {
  if (!isCheckedPair(pair->getType()))
    return {};
  if (auto *call = dyn_cast<WithOverflowInst>(pair)) {
    const unsigned opcode = call->getBinaryOp();
    return operation(index == 0 ? operatorOf(opcode) : overflowOf(opcode, call->isSigned()),
                     call->getLHS(), call->getRHS());
  }
  // Two steps fill a pair. In unreachable code a longer chain can be a circle.
  Value *known = nullptr;
  for (int step = 0; step < 2 && !known && isa<InsertValueInst>(pair); ++step) {
    auto *insertion = cast<InsertValueInst>(pair);
    known = insertion->getIndices()[0] == index ? insertion->getInsertedValueOperand() : nullptr;
    pair = insertion->getAggregateOperand();
  }
  if (!known && isa<Constant>(pair))
    known = cast<Constant>(pair)->getAggregateElement(index);
  return known ? operation(KILDALL_OP_COPY, known) : Operation();
}

std::optional<kildall_expr> Translator::lacksFlag(Instruction &instruction, bool isSigned) {
  const bool canHaveFlag = isa<ZExtInst>(instruction)
                               ? isSigned && !instruction.hasNonNeg()
                               : isa<OverflowingBinaryOperator, TruncInst>(instruction) &&
                                     !(isSigned ? instruction.hasNoSignedWrap()
                                                : instruction.hasNoUnsignedWrap());
  Type *type = canHaveFlag ? instruction.getOperand(0)->getType() : nullptr;
  if (!type || !isModelled(type))
    return std::nullopt;
  kildall_expr exact = operand(instruction.getOperand(0));
  switch (instruction.getOpcode()) {
  case Instruction::ZExt:
    return apply(KILDALL_OP_LT | KILDALL_OP_AS_SIGNED, exact, constant(typeOf(type), 0));
  case Instruction::Trunc:
    exact = convert(KILDALL_TYPE_INT, convert(viewOf(type, isSigned), exact));
    break;
  case Instruction::Shl:
    exact = unbounded(KILDALL_OP_SHL, type, isSigned, exact, shiftCount(instruction));
    break;
  default:
    return apply(overflowOf(instruction.getOpcode(), isSigned), exact,
                 operand(instruction.getOperand(1)));
  }
  const auto [least, greatest] = limits(instruction.getType(), isSigned);
  return apply(KILDALL_OP_OR, apply(KILDALL_OP_LT, exact, least),
               apply(KILDALL_OP_GT, exact, greatest));
}

/// An oversized shift gives poison, for which the largest proper shift can stand in.
kildall_expr Translator::shiftCount(Instruction &shift) {
  return apply(KILDALL_OP_MIN | KILDALL_OP_AS_UNSIGNED, operand(shift.getOperand(1)),
               constant(typeOf(shift.getType()), shift.getType()->getIntegerBitWidth() - 1));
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

Translator::Operation Translator::saturate(kildall_expr value, Type *type, bool isSigned) {
  const auto [least, greatest] = limits(type, isSigned);
  return {KILDALL_OP_CAST, {apply(KILDALL_OP_MAX, apply(KILDALL_OP_MIN, value, greatest), least)}};
}

/// An `i1` as a condition. Its definition is repeated, so that assuming it refines the operands;
/// in SSA form they cannot have changed since.
kildall_expr Translator::condition(Value *test, unsigned depth) {
  auto *compare = dyn_cast<ICmpInst>(test);
  if (compare && isModelled(compare->getOperand(0)->getType()))
    return expression(*compare);
  Value *a, *b;
  if (auto *call =
          match(test, m_ExtractValue<1>(m_Value(a))) ? dyn_cast<WithOverflowInst>(a) : nullptr;
      call && isCheckedPair(call->getType()))
    return apply(overflowOf(call->getBinaryOp(), call->isSigned()), operand(call->getLHS()),
                 operand(call->getRHS()));
  if (match(test, m_Trunc(m_Value(a))) && isModelled(a->getType()))
    return apply(KILDALL_OP_NE, convert(typeOf(test->getType()), operand(a)),
                 constant(typeOf(test->getType()), 0));
  if (depth < maxConditionDepth && match(test, m_Not(m_Value(a))))
    return apply(KILDALL_OP_NOT, condition(a, depth + 1));
  if (depth < maxConditionDepth && match(test, m_LogicalOp(m_Value(a), m_Value(b)))) {
    const kildall_expr left = condition(a, depth + 1), right = condition(b, depth + 1);
    return apply(match(test, m_LogicalAnd()) ? KILDALL_OP_AND : KILDALL_OP_OR, left, right);
  }
  const kildall_expr value = operand(test);
  return apply(KILDALL_OP_NE, value, constant(typeOf(test->getType()), 0));
}

Translator::Operation Translator::comparison(ICmpInst &compare) {
  return operation(operatorOf(compare), compare.getOperand(0), compare.getOperand(1));
}

/// The comparison with operands such as `zext x` and `x + 1` written out, so that it refines x.
Translator::Operation Translator::comparisonOfSources(ICmpInst &compare) {
  Value *sides[] = {compare.getOperand(0), compare.getOperand(1)};
  if (!repeatsTests || none_of(sides, hasSharedSource))
    return {};
  Operation result = comparison(compare);
  for (unsigned side : {0, 1})
    if (hasSharedSource(sides[side]))
      result.operands[side] = expression(*cast<Instruction>(sides[side]));
  return result;
}

Translator::Operation Translator::opposite(Operation comparison) {
  const kildall_op views = comparison.op & (KILDALL_OP_AS_SIGNED | KILDALL_OP_AS_UNSIGNED);
  const auto negated = [](kildall_op op) -> kildall_op {
    switch (op) {
    case KILDALL_OP_EQ: return KILDALL_OP_NE;
    case KILDALL_OP_NE: return KILDALL_OP_EQ;
    case KILDALL_OP_LT: return KILDALL_OP_GE;
    case KILDALL_OP_LE: return KILDALL_OP_GT;
    case KILDALL_OP_GT: return KILDALL_OP_LE;
    case KILDALL_OP_GE: return KILDALL_OP_LT;
    default: llvm_unreachable("not a comparison");
    }
  };
  comparison.op = negated(comparison.op ^ views) | views;
  return comparison;
}

kildall_expr Translator::constant(kildall_type type, int64_t value) {
  return session.make<kildall_expr>(kildall_expr_constant, problem, type, value);
}

kildall_expr Translator::convert(kildall_type type, kildall_expr value) {
  flushVariables();
  return session.make<kildall_expr>(kildall_expr_cast, problem, type, value);
}

kildall_expr Translator::any(Type *type) {
  const unsigned index = type->getIntegerBitWidth() - 1;
  if (!(std::exchange(hasAny, hasAny | uint64_t(1) << index) >> index & 1))
    anyOfWidth[index] = session.make<kildall_expr>(kildall_expr_any, problem, typeOf(type));
  return anyOfWidth[index];
}

kildall_expr Translator::apply(kildall_op op, kildall_expr a, kildall_expr b, kildall_expr c) {
  flushVariables();
  return session.make<kildall_expr>(kildall_expr_op, problem, op, a, b, c);
}

} // namespace kildall_llvm
