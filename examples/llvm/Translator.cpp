#include "Translator.h"

#include <llvm/IR/IntrinsicInst.h>
#include <llvm/IR/PatternMatch.h>

using namespace llvm;
using namespace llvm::PatternMatch;

namespace kildall_llvm {
namespace {

bool isModelledComparison(const Value &value) {
  const auto *compare = dyn_cast<ICmpInst>(&value);
  return compare && isModelled(compare->getOperand(0)->getType());
}

/// An unknown value with a single use, in its own block: what that use learns about it helps
/// nothing else, so it needs no variable.
bool isFleeting(const Value &value) {
  const bool isUnknown = isa<LoadInst, CallInst, PtrToIntInst>(value) ||
                         (isa<CmpInst>(value) && !isModelledComparison(value));
  if (!isUnknown || !value.hasOneUse())
    return false;
  const auto *user = cast<Instruction>(value.user_back());
  return user->getParent() == cast<Instruction>(value).getParent() && !isa<PHINode>(user);
}

bool isBranchTest(const Instruction &instruction) {
  return isModelledComparison(instruction) && instruction.hasOneUse() &&
         isa<BranchInst>(instruction.user_back()) &&
         instruction.user_back() == instruction.getNextNode();
}

} // namespace

std::optional<ConstantRange> declaredRange(const Value &value) {
  if (const auto *argument = dyn_cast<Argument>(&value))
    return argument->getRange();
  if (!isa<LoadInst, CallBase>(value))
    return std::nullopt;
  if (const MDNode *ranges = cast<Instruction>(value).getMetadata(LLVMContext::MD_range))
    return getConstantRangeFromMetadata(*ranges);
  const auto *call = dyn_cast<CallBase>(&value);
  return call ? call->getRange() : std::nullopt;
}

void Translator::start(kildall_graph newGraph, kildall_problem newProblem, Overflow newOverflow) {
  graph = newGraph;
  problem = newProblem;
  overflow = newOverflow;
  values.clear();
  variableOf.clear();
  lastComparison = {};
}

const Translation &Translator::add(Function &function) {
  auto &[variables, nodes, offsets, widths] = translation.definitions;
  for (std::vector<uint32_t> *column : {&variables, &nodes, &offsets, &widths})
    column->clear();
  translation.branchTests.clear();
  translation.returnsTwice = false;
  addGraph(function);

  node = translation.firstNode;
  firstEdge = translation.firstEdge;
  statementCount = 0;
  for (Argument &argument : function.args())
    if (isModelled(argument.getType()))
      if (const std::optional<ConstantRange> range = declaredRange(argument)) {
        assumeWithin(variable(&argument), *range);
        report(variable(&argument));
      }
  for (BasicBlock *block : translation.blocks) {
    for (Instruction &instruction : *block)
      translate(instruction);
    translateEdges(block->back());
    ++node;
    statementCount = 0;
  }
  flush();
  return translation;
}

/// Edges are numbered block by block, in the order of the successors.
void Translator::addGraph(Function &function) {
  std::vector<BasicBlock *> &blocks = translation.blocks;
  blocks.clear();
  for (BasicBlock &block : function) {
    blocks.push_back(&block);
    // Most of the time goes into waiting for the IR. Operands lie just before their instruction.
    __builtin_prefetch(&block.front());
    __builtin_prefetch(&block.back());
    __builtin_prefetch(reinterpret_cast<const Use *>(&block.back()) - 2);
  }
  const auto count = static_cast<uint32_t>(blocks.size());
  const auto first = session.make<uint32_t>(kildall_graph_add_nodes, graph, count);
  nodeOf.clear();
  nodeOf.reserve(count);
  // No edge leads to the entry.
  for (uint32_t index = 1; index < count; ++index)
    nodeOf[blocks[index]] = first + index;
  from.clear();
  to.clear();
  for (uint32_t index = 0; index < count; ++index)
    for (const BasicBlock *successor : successors(blocks[index])) {
      from.push_back(first + index);
      to.push_back(nodeOf.lookup(successor));
    }
  translation.firstNode = first;
  translation.edgeCount = static_cast<uint32_t>(from.size());
  translation.firstEdge =
      session.make<uint32_t>(kildall_graph_add_edges, graph, from.data(), to.data(), from.size());
}

void Translator::translate(Instruction &instruction) {
  if (auto *call = dyn_cast<CallBase>(&instruction)) {
    translation.returnsTwice |= call->hasFnAttr(Attribute::ReturnsTwice);
    if (isa<AssumeInst>(call))
      assume(KILDALL_SITE_NODE, node, call->getArgOperand(0), true);
    else if (!isa<IntrinsicInst>(call) && translateTransfer(instruction))
      return;
  } else if (isa<ReturnInst>(instruction)) {
    translateTransfer(instruction);
  }
  if (!isModelled(instruction.getType()))
    return;
  if (isa<PHINode>(instruction))
    return report(variable(&instruction));
  if (isBranchTest(instruction))
    return translation.branchTests.push_back({&instruction, firstEdge});

  if (const kildall_expr value = expression(instruction); value != none) {
    const uint32_t result = variable(&instruction);
    emit(KILDALL_SITE_NODE, node, KILDALL_OP_COPY, value, result);
    return report(result);
  }
  const std::optional<ConstantRange> range = declaredRange(instruction);
  if (!range && (!assignsUnknowns || instruction.use_empty() || isFleeting(instruction)))
    return;
  const uint32_t result = variable(&instruction);
  emit(KILDALL_SITE_NODE, node, KILDALL_OP_ANY, 0, result);
  if (range) {
    assumeWithin(result, *range);
    report(result);
  }
}

/// The edges of `invoke`, `indirectbr` and `callbr` can always be taken.
void Translator::translateEdges(Instruction &terminator) {
  auto *branch = dyn_cast<BranchInst>(&terminator);
  if (branch && branch->isConditional()) {
    assume(KILDALL_SITE_EDGE, firstEdge, branch->getCondition(), true);
    assume(KILDALL_SITE_EDGE, firstEdge + 1, branch->getCondition(), false);
  } else if (auto *cases = dyn_cast<SwitchInst>(&terminator)) {
    assumeCases(*cases);
  }
  const uint32_t source = node, end = translation.firstEdge + translation.edgeCount;
  for (; firstEdge < end && from[firstEdge - translation.firstEdge] == source; ++firstEdge) {
    const uint32_t target = to[firstEdge - translation.firstEdge] - translation.firstNode;
    assignPhis(*terminator.getParent(), *translation.blocks[target], firstEdge);
  }
}

/// Each case has an edge of its own, also where several lead to one block.
void Translator::assumeCases(SwitchInst &branch) {
  if (!isModelled(branch.getCondition()->getType()) || isAnyValue(*branch.getCondition()))
    return;
  const kildall_expr subject = operand(branch.getCondition());
  SmallVector<int64_t, 32> labels;
  for (const auto &each : branch.cases()) {
    labels.push_back(each.getCaseValue()->getSExtValue());
    emit(KILDALL_SITE_EDGE, firstEdge + each.getSuccessorIndex(), KILDALL_OP_ASSUME | KILDALL_OP_EQ, subject,
         0, labels.back());
  }
  // In pieces, because an expression has a limited size.
  sort(labels);
  for (ArrayRef<int64_t> rest = labels; !rest.empty();) {
    const size_t count = std::min<size_t>(rest.size(), 256);
    const auto isCase =
        session.make<kildall_expr>(kildall_expr_one_of, problem, subject, rest.data(), count);
    emit(KILDALL_SITE_EDGE, firstEdge, KILDALL_OP_ASSUME | KILDALL_OP_NOT, isCase);
    rest = rest.drop_front(count);
  }
}

void Translator::assignPhis(BasicBlock &source, BasicBlock &target, uint32_t edge) {
  kildall_op op = KILDALL_OP_COPY;
  unsigned position = 0;
  for (PHINode &phi : target.phis()) {
    if (!isModelled(phi.getType()))
      continue;
    // The phis of a block tend to list their predecessors in one order.
    if (phi.getIncomingBlock(position) != &source)
      position = static_cast<unsigned>(phi.getBasicBlockIndex(&source));
    const kildall_expr value = operand(phi.getIncomingValue(position));
    emit(KILDALL_SITE_EDGE, edge, op, value, variable(&phi));
    op |= KILDALL_OP_PARALLEL;
  }
}

/// To branch on poison is undefined, so all that a condition implies here is free of poison.
void Translator::assume(kildall_site site, uint32_t index, Value *test, bool holds,
                        unsigned depth) {
  const kildall_op op = KILDALL_OP_ASSUME | (holds ? KILDALL_OP_COPY : KILDALL_OP_NOT);
  auto *compare = isModelledComparison(*test) ? cast<ICmpInst>(test) : nullptr;
  Value *a, *b;
  if (depth == maxConditionDepth || isAnyValue(*test))
    return;
  if (compare) {
    if (!compare->isEquality() || !isAnyValue(*compare->getOperand(0)))
      emit(site, index, op, comparison(*compare));
    if (const kildall_expr sources = comparisonOfSources(*compare); sources != none)
      emit(site, index, op, sources);
    // C turns a condition into an `int` and back.
    if (compare->isEquality() && match(compare->getOperand(1), m_Zero()) &&
        match(compare->getOperand(0), m_ZExtOrSExt(m_Value(a))) && a->getType()->isIntegerTy(1))
      assume(site, index, a, holds == (compare->getPredicate() == CmpInst::ICMP_NE), depth + 1);
  } else if (match(test, m_Not(m_Value(a)))) {
    assume(site, index, a, !holds, depth + 1);
  } else if (holds ? match(test, m_LogicalAnd(m_Value(a), m_Value(b)))
                   : match(test, m_LogicalOr(m_Value(a), m_Value(b)))) {
    assume(site, index, a, holds, depth + 1);
    assume(site, index, b, holds, depth + 1);
  } else if (match(test, m_LogicalOp())) {
    emit(site, index, op, condition(test));
  }
  if (!compare || !isBranchTest(*compare))
    emit(site, index, KILDALL_OP_ASSUME | KILDALL_OP_EQ, operand(test), 0, holds);
}

/// Of a range that wraps around in both views, nothing is kept.
void Translator::assumeWithin(uint32_t variable, const ConstantRange &range) {
  auto bound = [&](kildall_op op, const APInt &limit) {
    emit(KILDALL_SITE_NODE, node, KILDALL_OP_ASSUME | op, variable, 0, limit.getSExtValue());
  };
  if (range.isEmptySet())
    return;
  if (!range.isSignWrappedSet()) {
    bound(KILDALL_OP_GE | KILDALL_OP_AS_SIGNED, range.getSignedMin());
    bound(KILDALL_OP_LE | KILDALL_OP_AS_SIGNED, range.getSignedMax());
  } else {
    bound(KILDALL_OP_GE | KILDALL_OP_AS_UNSIGNED, range.getUnsignedMin());
    bound(KILDALL_OP_LE | KILDALL_OP_AS_UNSIGNED, range.getUnsignedMax());
  }
}

uint32_t Translator::variable(Value *value) {
  auto [entry, isNew] = variableOf.try_emplace(value);
  if (isNew) {
    entry->second = session.make<uint32_t>(kildall_problem_add_variable, problem,
                                           typeOf(value->getType()), nullptr);
    values.resize(entry->second);
    values.push_back(value);
  }
  return entry->second;
}

/// Whether `operand` gives a fresh "any value", about which there is nothing to assume.
bool Translator::isAnyValue(const Value &value) const {
  return isFleeting(value) && !variableOf.contains(&value);
}

/// Each use of `undef` may see another value, and so does each use of Kildall's "any".
kildall_expr Translator::operand(Value *value) {
  if (const auto *number = dyn_cast<ConstantInt>(value))
    return constant(typeOf(value->getType()), number->getSExtValue());
  if (const auto found = variableOf.find(value); found != variableOf.end())
    return found->second;
  return isa<Constant>(value) || isFleeting(*value) ? any(value->getType()) : variable(value);
}

void Translator::report(uint32_t variable) {
  translation.definitions.variables.push_back(variable);
  translation.definitions.nodes.push_back(node);
  translation.definitions.offsets.push_back(statementCount);
  translation.definitions.widths.push_back(values[variable]->getType()->getIntegerBitWidth());
}

/// The second operand, if `op` reads one, is `literal`.
void Translator::emit(kildall_site site, uint32_t index, kildall_op op, kildall_expr a,
                      uint32_t result, int64_t literal) {
  pending.push_back({site, index, result, op, {a, KILDALL_EXPR_LITERAL, 0}, 0, literal});
  statementCount += site == KILDALL_SITE_NODE;
}

void Translator::flush() {
  session.call(kildall_problem_add_instructions, problem, pending.data(), pending.size(),
               sizeof(kildall_instruction));
  pending.clear();
}

void Translator::addStatement(function_ref<void()> append, Value *result) {
  flush();
  append();
  ++statementCount;
  if (result)
    report(variable(result));
}

} // namespace kildall_llvm
