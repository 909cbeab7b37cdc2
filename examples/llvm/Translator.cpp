#include "Translator.h"
#include "Rules.h"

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
  // A checked operation reads its operands for its result and again for its overflow bit.
  return user->getParent() == cast<Instruction>(value).getParent() &&
         !isa<PHINode, WithOverflowInst>(user);
}

bool isBranchTest(const Instruction &instruction) {
  return isModelledComparison(instruction) && instruction.hasOneUse() &&
         isa<BranchInst>(instruction.user_back()) &&
         instruction.user_back() == instruction.getNextNode();
}

/// The range of the elements, for a load from a constant array of integers.
std::optional<ConstantRange> tableRange(const LoadInst &load) {
  constexpr uint64_t longest = 4096;
  const auto *address = dyn_cast<GetElementPtrInst>(load.getPointerOperand());
  const auto *global = address ? dyn_cast<GlobalVariable>(address->getPointerOperand()) : nullptr;
  if (!global || !global->isConstant() || !global->hasDefinitiveInitializer() || load.isVolatile())
    return std::nullopt;
  const auto *table = dyn_cast<ConstantDataArray>(global->getInitializer());
  if (!table || table->getElementType() != load.getType() || table->getNumElements() > longest ||
      std::min(load.getAlign(), global->getAlign().valueOrOne()) < table->getElementByteSize())
    return std::nullopt;
  APInt least = table->getElementAsAPInt(0), greatest = least;
  for (unsigned index = 1; index < table->getNumElements(); ++index) {
    least = APIntOps::smin(least, table->getElementAsAPInt(index));
    greatest = APIntOps::smax(greatest, table->getElementAsAPInt(index));
  }
  const ConstantRange range = ConstantRange::getNonEmpty(least, greatest + 1);
  return range.isFullSet() ? std::nullopt : std::optional(range);
}

/// A part of a pair that has come through a phi, as when a checked operation has been hoisted. It
/// is treated as a phi of its own.
bool isPartOfPhi(const Value &value) {
  const auto *part = dyn_cast<ExtractValueInst>(&value);
  return part && isa<PHINode>(part->getAggregateOperand()) &&
         isCheckedPair(part->getAggregateOperand()->getType());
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
  return call ? call->getRange() : tableRange(cast<LoadInst>(value));
}

void Translator::start(kildall_graph newGraph, kildall_problem newProblem, Overflow newOverflow,
                       bool newCondenses) {
  graph = newGraph;
  problem = newProblem;
  overflow = newOverflow;
  condenses = newCondenses;
  variables.clear(32);
  reads.clear();
  lastTest = {};
  hasAny = 0;
}

const Translation &Translator::add(Function &function) {
  auto &[defined, nodes, offsets] = translation.definitions;
  for (std::vector<uint32_t> *column : {&defined, &nodes, &offsets})
    column->clear();
  translation.branchTests.clear();
  translation.droppedTests.clear();
  translation.returnsTwice = false;
  translation.blocks.clear();
  translation.nodeOfBlock.clear();
  from.clear();
  targets.clear();
  hasPhis.clear();

  // A subclass adds statements of its own on the way, so their nodes must exist.
  node = translation.firstNode =
      condenses ? 0 : session.make<uint32_t>(kildall_graph_add_nodes, graph, function.size());
  statementCount = 0;
  for (Argument &argument : function.args())
    if (isModelled(argument.getType()))
      if (const std::optional<ConstantRange> range = declaredRange(argument)) {
        assumeWithin(variable(&argument), *range);
        report(variable(&argument));
      }
  // Much of the time goes into waiting for the IR, so it is walked once and in order.
  for (BasicBlock &block : function) {
    translation.blocks.push_back(&block);
    hasPhis.push_back(false);
    enterBlock(block);
    for (Instruction &instruction : block) {
      // Instructions were mostly allocated one after another.
      __builtin_prefetch(reinterpret_cast<const char *>(&instruction) + 1024);
      __builtin_prefetch(reinterpret_cast<const char *>(&instruction) + 1024 + 64);
      translate(instruction);
    }
    translateEdges(block.back());
    ++node;
    statementCount = 0;
  }
  translation.nodeCount = node - translation.firstNode;
  finishEdges();
  if (condenses) {
    condense();
    session.call(kildall_graph_add_nodes, graph, translation.nodeCount, nullptr);
  }
  addEdges();
  return translation;
}

/// Numbers the target of each edge, and puts its phis behind the edge's assumptions.
void Translator::finishEdges() {
  blocks.clear(translation.blocks.size());
  for (BasicBlock *block : translation.blocks)
    blocks.add(block);
  to.resize(targets.size());
  assumptions.swap(onEdges);
  onEdges.clear();
  auto next = assumptions.begin();
  for (uint32_t edge = 0; edge < targets.size(); ++edge) {
    for (; next != assumptions.end() && next->index == edge; ++next)
      onEdges.push_back(*next);
    to[edge] = blocks.find(targets[edge]);
    if (hasPhis[to[edge]])
      assignPhis(*translation.blocks[from[edge]], *targets[edge], edge);
  }
}

void Translator::addEdges() {
  for (size_t edge = 0; translation.firstNode != 0 && edge < from.size(); ++edge) {
    from[edge] += translation.firstNode;
    to[edge] += translation.firstNode;
  }
  translation.edgeCount = static_cast<uint32_t>(from.size());
  translation.firstEdge =
      session.make<uint32_t>(kildall_graph_add_edges, graph, from.data(), to.data(), from.size());
  for (size_t index = 0; translation.firstEdge != 0 && index < onEdges.size(); ++index)
    onEdges[index].index += translation.firstEdge;
  flush();
  handOver(onEdges);
}

void Translator::translate(Instruction &instruction) {
  if (auto *call = dyn_cast<CallBase>(&instruction)) {
    translation.returnsTwice |= call->hasFnAttr(Attribute::ReturnsTwice);
    if (isa<AssumeInst>(call) || isIntrinsic(*call, Intrinsic::experimental_guard))
      assume(KILDALL_SITE_NODE, node, call->getArgOperand(0), true);
    else if (!isa<IntrinsicInst>(call) && translateTransfer(instruction))
      return;
  } else if (isa<ReturnInst>(instruction)) {
    return translateReturn(instruction);
  }
  hasPhis.back() |= isa<PHINode>(instruction) &&
                    (isModelled(instruction.getType()) || isCheckedPair(instruction.getType()));
  if (!isModelled(instruction.getType()))
    return;
  if (isa<PHINode>(instruction) || isPartOfPhi(instruction))
    return report(variable(&instruction));
  if (const auto edge = static_cast<uint32_t>(from.size()); isBranchTest(instruction))
    return translation.branchTests.push_back({cast<ICmpInst>(&instruction), {edge, edge + 1}});

  if (const Operation value = operation(instruction)) {
    const uint32_t result = variable(&instruction);
    emit(KILDALL_SITE_NODE, node, 0, value, result);
    return report(result);
  }
  const std::optional<ConstantRange> range = declaredRange(instruction);
  if (!range && (!assignsUnknowns || instruction.use_empty() || isFleeting(instruction)))
    return;
  const uint32_t result = variable(&instruction);
  emit(KILDALL_SITE_NODE, node, 0, {KILDALL_OP_ANY}, result);
  if (range) {
    assumeWithin(result, *range);
    report(result);
  }
}

void Translator::translateReturn(Instruction &instruction) {
  if (translateTransfer(instruction) || !reportsReturns ||
      !isModelled(instruction.getFunction()->getReturnType()))
    return;
  Value *value = instruction.getOperand(0);
  const Operation copy = operation(KILDALL_OP_COPY, value);
  const uint32_t result = addVariable(value->getType(), &instruction);
  emit(KILDALL_SITE_NODE, node, 0, copy, result);
  report(result);
}

/// The edges of `invoke`, `indirectbr` and `callbr` can always be taken.
void Translator::translateEdges(Instruction &terminator) {
  auto addEdge = [&](BasicBlock *target) {
    from.push_back(node - translation.firstNode);
    targets.push_back(target);
    return static_cast<uint32_t>(from.size() - 1);
  };
  if (auto *branch = dyn_cast<BranchInst>(&terminator)) {
    if (branch->isUnconditional())
      return void(addEdge(branch->getSuccessor(0)));
    for (unsigned side : {0, 1})
      assume(KILDALL_SITE_EDGE, addEdge(branch->getSuccessor(side)), branch->getCondition(), !side);
  } else if (!isa<ReturnInst>(terminator)) {
    for (unsigned successor = 0; successor < terminator.getNumSuccessors(); ++successor) {
      const uint32_t edge = addEdge(terminator.getSuccessor(successor));
      if (auto *cases = dyn_cast<SwitchInst>(&terminator))
        assumeCase(*cases, successor, edge);
    }
  }
}

/// Each case has an edge of its own, also where several lead to one block. The default comes first.
void Translator::assumeCase(SwitchInst &branch, unsigned successor, uint32_t edge) {
  Value *subject = branch.getCondition();
  if (!isModelled(subject->getType()) || isAnyValue(*subject))
    return;
  if (successor > 0) {
    ConstantInt *label = SwitchInst::CaseIt::fromSuccessorIndex(&branch, successor)->getCaseValue();
    return emit(KILDALL_SITE_EDGE, edge, KILDALL_OP_ASSUME,
                operation(KILDALL_OP_EQ, subject, label));
  }
  SmallVector<int64_t, 32> labels;
  for (const auto &each : branch.cases())
    labels.push_back(each.getCaseValue()->getSExtValue());
  sort(labels);
  const kildall_expr value = operand(subject);
  flushVariables();
  // In pieces, because an expression has a limited size.
  for (ArrayRef<int64_t> rest = labels; !rest.empty();) {
    const size_t count = std::min<size_t>(rest.size(), 256);
    const auto isCase =
        session.make<kildall_expr>(kildall_expr_one_of, problem, value, rest.data(), count);
    emit(KILDALL_SITE_EDGE, edge, KILDALL_OP_ASSUME, {KILDALL_OP_NOT, {isCase}});
    rest = rest.drop_front(count);
  }
}

void Translator::assignPhis(BasicBlock &source, BasicBlock &target, uint32_t edge) {
  kildall_op role = 0;
  unsigned position = 0;
  auto assign = [&](Value *result, const Operation &value) {
    emit(KILDALL_SITE_EDGE, edge, std::exchange(role, KILDALL_OP_PARALLEL), value,
         variable(result));
  };
  for (auto next = target.begin(); isa<PHINode>(*next); ++next) {
    auto &phi = cast<PHINode>(*next);
    if (!isModelled(phi.getType()) && !isCheckedPair(phi.getType()))
      continue;
    // The phis of a block tend to list their predecessors in one order.
    if (phi.getIncomingBlock(position) != &source)
      position = static_cast<unsigned>(phi.getBasicBlockIndex(&source));
    Value *incoming = phi.getIncomingValue(position);
    if (isModelled(phi.getType()))
      assign(&phi, operation(KILDALL_OP_COPY, incoming));
    else
      for (User *user : phi.users())
        if (auto *part = dyn_cast<ExtractValueInst>(user)) {
          const Operation value = partOfPair(incoming, part->getIndices()[0]);
          assign(part, value ? value : Operation{KILDALL_OP_ANY});
        }
  }
}

const Translator::Test &Translator::testOf(ICmpInst &compare) {
  if (lastTest.compare == &compare)
    return lastTest;
  Value *left = compare.getOperand(0), *right = compare.getOperand(1), *inner = nullptr;
  const bool isFutile = isAnyValue(*left) && (compare.isEquality() || isa<Constant>(right));
  const bool isTruthTest = repeatsTests && compare.isEquality() && match(right, m_Zero()) &&
                           match(left, m_ZExtOrSExt(m_Value(inner))) &&
                           inner->getType()->isIntegerTy(1);
  return lastTest = {&compare, isFutile ? Operation() : comparison(compare),
                     comparisonOfSources(compare), isTruthTest ? inner : nullptr,
                     !isBranchTest(compare)};
}

/// To branch on poison is undefined, so all that a condition implies here is free of poison.
void Translator::assume(kildall_site site, uint32_t index, Value *test, bool holds,
                        unsigned depth) {
  if (depth == maxConditionDepth || isAnyValue(*test))
    return;
  if (isModelledComparison(*test) && (repeatsTests || isBranchTest(*cast<ICmpInst>(test)))) {
    // A copy, since the inner test replaces the last one.
    const auto [compare, ofOperands, ofSources, inner, hasVariable] = testOf(*cast<ICmpInst>(test));
    for (const Operation *part : {&ofOperands, &ofSources})
      if (*part)
        emit(site, index, KILDALL_OP_ASSUME, holds ? *part : opposite(*part));
    if (inner)
      assume(site, index, inner, holds == (compare->getPredicate() == CmpInst::ICMP_NE), depth + 1);
    if (!hasVariable)
      return;
  } else if (repeatsTests) {
    assumeParts(site, index, test, holds, depth);
  }
  emit(site, index, KILDALL_OP_ASSUME,
       {KILDALL_OP_EQ, {operand(test), KILDALL_EXPR_LITERAL}, holds});
}

void Translator::assumeParts(kildall_site site, uint32_t index, Value *test, bool holds,
                             unsigned depth) {
  Value *a, *b;
  if (match(test, m_Not(m_Value(a)))) {
    assume(site, index, a, !holds, depth + 1);
  } else if (holds ? match(test, m_LogicalAnd(m_Value(a), m_Value(b)))
                   : match(test, m_LogicalOr(m_Value(a), m_Value(b)))) {
    assume(site, index, a, holds, depth + 1);
    assume(site, index, b, holds, depth + 1);
  } else if (match(test, m_LogicalOp()) || match(test, m_ExtractValue<1>(m_Value())) ||
             isa<TruncInst>(test)) {
    emit(site, index, KILDALL_OP_ASSUME,
         {holds ? kildall_op(KILDALL_OP_COPY) : KILDALL_OP_NOT, {condition(test)}});
  }
}

/// Of a range that wraps around in both views, nothing is kept.
void Translator::assumeWithin(uint32_t variable, const ConstantRange &range) {
  auto bound = [&](kildall_op op, const APInt &limit) {
    emit(KILDALL_SITE_NODE, node, KILDALL_OP_ASSUME,
         {op, {variable, KILDALL_EXPR_LITERAL}, limit.getSExtValue()});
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

uint32_t Translator::addVariable(Type *type, Value *value) {
  pendingTypes.push_back(typeOf(type));
  reads.push_back(0);
  return variables.add(value);
}

uint32_t Translator::variable(Value *value) {
  const uint32_t found = variables.find(value);
  return found != variables.none ? found : addVariable(value->getType(), value);
}

/// Whether `operand` gives a fresh "any value", about which there is nothing to assume.
bool Translator::isAnyValue(const Value &value) const {
  return isFleeting(value) && !variableOf(&value);
}

/// Each use of `undef` may see another value, and so does each use of Kildall's "any".
kildall_expr Translator::operand(Value *value) {
  if (const auto *number = dyn_cast<ConstantInt>(value))
    return constant(typeOf(value->getType()), number->getSExtValue());
  uint32_t found = variables.find(value);
  if (found == variables.none) {
    if (isa<Constant>(value) || isFleeting(*value))
      return any(value->getType());
    found = addVariable(value->getType(), value);
  }
  ++reads[found];
  return found;
}

void Translator::report(uint32_t variable) {
  translation.definitions.variables.push_back(variable);
  translation.definitions.nodes.push_back(node);
  translation.definitions.offsets.push_back(statementCount);
}

/// `role` is 0 for an assignment to `result`, or else one of an instruction's flags.
void Translator::emit(kildall_site site, uint32_t index, kildall_op role,
                      const Operation &operation, uint32_t result) {
  const auto [a, b, c] = operation.operands;
  (site == KILDALL_SITE_NODE ? pending : onEdges)
      .push_back({site, index, result, role | operation.op, {a, b, c}, 0, operation.literal});
  statementCount += site == KILDALL_SITE_NODE;
}

void Translator::flushVariables() {
  if (!pendingTypes.empty())
    session.call(kildall_problem_add_variables, problem, pendingTypes.data(), nullptr,
                 pendingTypes.size(), nullptr);
  pendingTypes.clear();
}

void Translator::handOver(std::vector<kildall_instruction> &instructions) {
  if (!instructions.empty())
    session.call(kildall_problem_add_instructions, problem, instructions.data(),
                 instructions.size(), sizeof(kildall_instruction));
  instructions.clear();
}

void Translator::flush() {
  flushVariables();
  handOver(pending);
}

void Translator::addStatement(function_ref<void()> append, Value *result) {
  flush();
  append();
  ++statementCount;
  if (!result)
    return;
  const uint32_t assigned = variable(result);
  // Outside its range it is poison, for which any value inside can stand in.
  if (const std::optional<ConstantRange> range = declaredRange(*result)) {
    const kildall_type type = typeOf(result->getType());
    const kildall_expr distance =
        apply(KILDALL_OP_SUB, assigned, constant(type, range->getLower().getSExtValue()));
    const kildall_expr size =
        constant(type, (range->getUpper() - range->getLower()).getSExtValue());
    const kildall_expr isInside = apply(KILDALL_OP_LT | KILDALL_OP_AS_UNSIGNED, distance, size);
    emit(KILDALL_SITE_NODE, node, 0,
         {KILDALL_OP_SELECT, {isInside, assigned, any(result->getType())}}, assigned);
    assumeWithin(assigned, *range);
  }
  report(assigned);
}

} // namespace kildall_llvm
