#include "Ranges.h"
#include "Rules.h"

#include <llvm/ADT/StringExtras.h>
#include <llvm/IR/Constants.h>
#include <llvm/IR/Dominators.h>
#include <llvm/IR/Instructions.h>

using namespace llvm;

namespace kildall_llvm {
namespace {

bool hasRelations(StringRef domain) {
  static constexpr StringRef perVariable[] = {"parity",     "sign",       "constant",
                                              "congruence", "known-bits", "interval"};
  return any_of(split(domain, '+'),
                [](StringRef part) { return !is_contained(perVariable, part.trim()); });
}

/// Adds nothing if nothing is known.
void addFact(Value *value, const kildall_facts &answer, Facts &facts) {
  const unsigned width = value->getType()->getIntegerBitWidth();
  // The leading bits that the bounds share add nothing to them.
  const unsigned varying = bit_width(answer.unsigned_min ^ answer.unsigned_max);
  const bool hasBits = (answer.zeros | answer.ones) & maskTrailingOnes<uint64_t>(varying);
  if (answer.signed_min == minIntN(width) && answer.signed_max == maxIntN(width) &&
      answer.unsigned_min == 0 && answer.unsigned_max == maxUIntN(width) && !hasBits &&
      answer.modulus == 1)
    return;
  facts.values.push_back(
      {value, answer.signed_min, answer.signed_max, answer.unsigned_min, answer.unsigned_max});
  ValueFact &fact = facts.values.back();
  if (hasBits) {
    fact.zeros = answer.zeros;
    fact.ones = answer.ones;
  }
  if (answer.modulus > 1) {
    fact.modulus = answer.modulus;
    fact.residue = answer.residue;
  }
}

/// Makes the range of the result cover what one `ret` gives.
void addResult(ReturnInst &exit, const kildall_facts &answer, Facts &facts) {
  const ValueFact fact{exit.getReturnValue(), answer.signed_min, answer.signed_max,
                       answer.unsigned_min, answer.unsigned_max};
  const ConstantRange range = fact.signedRange().intersectWith(fact.unsignedRange());
  facts.result = facts.result ? facts.result->unionWith(range) : range;
}

/// Whether some value that `known` allows passes a comparison with a literal.
bool mayPass(const kildall_instruction &test, const kildall_facts &known, unsigned width) {
  const int64_t asSigned = SignExtend64(test.literal, width);
  const uint64_t bits = test.literal & maxUIntN(width);
  const bool isSigned = test.op & KILDALL_OP_AS_SIGNED;
  const bool hasLess = isSigned ? known.signed_min < asSigned : known.unsigned_min < bits;
  const bool hasMore = isSigned ? known.signed_max > asSigned : known.unsigned_max > bits;
  const bool hasEqual = known.signed_min <= asSigned && asSigned <= known.signed_max &&
                        known.unsigned_min <= bits && bits <= known.unsigned_max &&
                        !(bits & known.zeros) && !(~bits & known.ones);
  switch (test.op & ~(KILDALL_OP_ASSUME | KILDALL_OP_AS_SIGNED | KILDALL_OP_AS_UNSIGNED)) {
  // Where a congruence may decide it, that is left to Kildall.
  case KILDALL_OP_EQ: return hasEqual && known.modulus <= 1;
  case KILDALL_OP_NE: return hasLess || hasMore;
  case KILDALL_OP_LT: return hasLess;
  case KILDALL_OP_LE: return hasLess || hasEqual;
  case KILDALL_OP_GT: return hasMore;
  case KILDALL_OP_GE: return hasMore || hasEqual;
  default: return false;
  }
}

/// With a bit to spare, so that it can be negated.
APInt fromDecimal(StringRef text) {
  return {APInt::getSufficientBitsNeeded(text, 10) + 2, text, 10};
}

} // namespace

bool FactReader::readValues(kildall_solution solution, const Translation &translation,
                            Facts &facts) {
  const auto &[variables, nodes, offsets] = translation.definitions;
  // These only grow, so that they are not cleared again for each function.
  answers.resize(std::max(answers.size(), variables.size()));
  session.call(kildall_solution_facts_bulk, solution, KILDALL_SITE_NODE, nodes.data(),
               offsets.data(), variables.data(), variables.size(), answers.data(),
               sizeof(kildall_facts));
  auto readReachable = [&](kildall_site site, uint32_t first, uint32_t count, uint32_t offset,
                           std::vector<uint32_t> &reachable) {
    reachable.resize(std::max<size_t>(reachable.size(), count));
    session.call(kildall_solution_reachable, solution, site, first, count, offset,
                 reachable.data());
  };
  const uint32_t firstNode = translation.firstNode, nodeCount = translation.nodeCount;
  readReachable(KILDALL_SITE_NODE, firstNode, nodeCount, KILDALL_BEFORE, nodeIsEntered);
  readReachable(KILDALL_SITE_NODE, firstNode, nodeCount, KILDALL_AFTER, nodeIsLeft);
  readReachable(KILDALL_SITE_EDGE, translation.firstEdge, translation.edgeCount, KILDALL_AFTER,
                edgeIsTaken);

  for (size_t index = 0; index < variables.size(); ++index) {
    Value *value = translator.values()[variables[index]];
    if (answers[index].has_value && isa<ReturnInst>(value))
      addResult(*cast<ReturnInst>(value), answers[index], facts);
    else if (answers[index].has_value)
      addFact(value, answers[index], facts);
  }
  for (const auto &[compare, edges] : translation.branchTests)
    if (!is_contained(edges, Translation::noEdge) &&
        edgeIsTaken[edges[0]] != edgeIsTaken[edges[1]]) {
      const bool holds = edgeIsTaken[edges[0]];
      facts.values.push_back({compare, -int64_t(holds), -int64_t(holds), holds, holds});
    }
  const bool isCondensed = !translation.nodeOfBlock.empty();
  for (size_t index = 0; index < translation.blocks.size(); ++index)
    if (!nodeIsEntered[isCondensed ? translation.nodeOfBlock[index] : index])
      facts.unreachable.push_back(translation.blocks[index]);
  return std::equal(nodeIsLeft.begin(), nodeIsLeft.begin() + nodeCount, nodeIsEntered.begin()) &&
         mayPassDroppedTests(translation);
}

void FactReader::readDeadEdges(const Translation &translation, Facts &facts) const {
  uint32_t edge = 0;
  for (auto [node, block] : enumerate(translation.blocks)) {
    Instruction *terminator = block->getTerminator();
    for (unsigned successor = 0; successor < terminator->getNumSuccessors(); ++successor, ++edge)
      if (!edgeIsTaken[edge] && nodeIsLeft[node] && terminator->getNumSuccessors() > 1 &&
          isa<BranchInst, SwitchInst>(terminator))
        facts.deadEdges.push_back({terminator, successor});
  }
}

void FactReader::readNoOverflows(kildall_solution solution, const Translation &translation,
                                 Facts &facts) {
  const auto &[variables, nodes, offsets] = translation.definitions;
  std::vector<NoOverflow> candidates;
  std::vector<uint32_t> atNodes, atOffsets;
  std::vector<kildall_expr> overflows;
  for (auto [index, variable] : enumerate(variables))
    if (auto *instruction = dyn_cast<Instruction>(translator.values()[variable]))
      for (bool isSigned : {true, false})
        if (const auto condition = translator.lacksFlag(*instruction, isSigned)) {
          candidates.push_back({instruction, isSigned});
          atNodes.push_back(nodes[index]);
          atOffsets.push_back(offsets[index] - 1);
          overflows.push_back(*condition);
        }
  std::vector<kildall_verdict> verdicts(candidates.size());
  session.call(kildall_solution_verdict_bulk, solution, KILDALL_SITE_NODE, atNodes.data(),
               atOffsets.data(), overflows.data(), overflows.size(), verdicts.data());
  for (auto [candidate, verdict] : zip(candidates, verdicts))
    if (verdict == KILDALL_VERDICT_REFUTED)
      facts.noOverflows.push_back(candidate);
}

/// Nothing else reads the variable of such a test, so it still has the value of its definition.
bool FactReader::mayPassDroppedTests(const Translation &translation) {
  if (translation.droppedTests.empty())
    return true;
  refill(answerOf, translator.values().size());
  for (auto [index, variable] : enumerate(translation.definitions.variables))
    answerOf[variable] = answers[index].has_value ? index + 1 : 0;
  kildall_facts anything = {};
  return all_of(translation.droppedTests, [&](const kildall_instruction &test) {
    const uint32_t variable = test.operands[0];
    const unsigned width = translator.values()[variable]->getType()->getIntegerBitWidth();
    anything.signed_min = minIntN(width);
    anything.signed_max = maxIntN(width);
    anything.unsigned_max = maxUIntN(width);
    return mayPass(test, answerOf[variable] ? answers[answerOf[variable] - 1] : anything, width);
  });
}

void FactReader::readRelations(kildall_solution solution, const Translation &translation,
                               Facts &facts) const {
  const DominatorTree dominators(*translation.blocks.front()->getParent());
  BasicBlock *block;
  auto isDefined = [&](uint32_t variable) {
    const Value *value =
        variable < translator.values().size() ? translator.values()[variable] : nullptr;
    if (const auto *argument = dyn_cast_or_null<Argument>(value))
      return argument->getParent() == block->getParent();
    const auto *instruction = cast_or_null<Instruction>(value);
    return instruction && !isa<ReturnInst>(instruction) &&
           instruction->getFunction() == block->getParent() &&
           dominators.dominates(instruction, block->getFirstNonPHI());
  };
  auto add = [&](const kildall_constraint &constraint) {
    const ArrayRef<uint32_t> variables(constraint.variables, constraint.count);
    if (variables.size() < 2 || !all_of(variables, isDefined))
      return;
    Relation relation{block, {}, constraint.is_equality != 0,
                      fromDecimal(constraint.decimals[constraint.count])};
    for (auto [index, variable] : enumerate(variables)) {
      Value *value = translator.values()[variable];
      const APInt factor = fromDecimal(constraint.decimals[index]);
      // Kildall has a true `i1` as 1, whereas read as signed it is -1.
      relation.terms.emplace_back(value->getType()->isIntegerTy(1) ? -factor : factor, value);
    }
    facts.relations.push_back(std::move(relation));
  };
  const kildall_constraint_fn visit = [](void *userData, const kildall_constraint *constraint) {
    (*static_cast<decltype(add) *>(userData))(*constraint);
    return 0;
  };
  for (uint32_t index = 1; index < translation.blocks.size(); ++index) {
    block = translation.blocks[index];
    const kildall::State state(session,
                               {session.make(kildall_solution_state, solution, KILDALL_SITE_NODE,
                                             translation.firstNode + index, KILDALL_BEFORE)});
    session.call(kildall_state_constraints, state.get(), visit, &add);
  }
}

RangeAnalysis::RangeAnalysis(const RangeOptions &options)
    : options(options), isRelational(hasRelations(options.domain)),
      domain(kildall::numeric(session, options.domain)) {
  translator.assignsUnknowns = isRelational;
  translator.repeatsTests = !is_contained(split(options.domain, '+'), "precise");
  translator.reportsReturns = options.wantsChanges;
}

Expected<std::unique_ptr<RangeAnalysis>> RangeAnalysis::create(const RangeOptions &options) {
  std::unique_ptr<RangeAnalysis> analysis(new RangeAnalysis(options));
  if (const auto &error = analysis->session.error())
    return createStringError(Twine(error->what()));
  return analysis;
}

const Facts &RangeAnalysis::analyse(Function &function) {
  const Overflow safe = options.overflowIsUndefined ? Overflow::Excluded : Overflow::Saturates;
  // Without relations there is a cheaper way, which nearly always turns out to be right.
  if (isRelational || !attempt(function, Overflow::Excluded, /*condenses=*/!options.wantsChanges))
    attempt(function, safe, /*condenses=*/false);
  return facts;
}

/// Returns false if the facts may rest on an operation that has no result, as if it always
/// overflows, or if condensing has hidden something.
bool RangeAnalysis::attempt(Function &function, Overflow overflow, bool condenses) {
  facts.values.clear();
  facts.relations.clear();
  facts.unreachable.clear();
  facts.deadEdges.clear();
  facts.noOverflows.clear();
  facts.result.reset();
  kildall::Graph graph(session);
  kildall::Problem problem(graph, domain, KILDALL_DIRECTION_FORWARD);
  translator.start(graph.get(), problem.get(), overflow, condenses);
  const Translation &translation = translator.add(function);
  const bool hasValues =
      !translation.definitions.variables.empty() || !translation.branchTests.empty();
  if (translation.returnsTwice || (!hasValues && translation.nodeCount == 1))
    return true;
  graph.set_entries({translation.firstNode});
  if (isRelational)
    problem.set_option(KILDALL_OPTION_FORGET_DEAD, 1);
  if (options.isQuick) {
    problem.set_option(KILDALL_OPTION_AUTOMATIC_THRESHOLDS, 0);
    problem.set_option(KILDALL_OPTION_WIDENING_DELAY, 0);
    problem.set_option(KILDALL_OPTION_NARROWING_PASSES, 1);
  }

  const auto solution = problem.solve();
  if (const auto &error = session.error()) {
    if (error->status != KILDALL_ERROR_STEP_BUDGET && error->status != KILDALL_ERROR_MEMORY_BUDGET)
      session.fail();
    session.clear_error();
    return true;
  }
  if (isRelational && options.wantsRelations)
    reader.readRelations(solution.get(), translation, facts);
  const bool isComplete = reader.readValues(solution.get(), translation, facts);
  if (options.wantsChanges) {
    reader.readDeadEdges(translation, facts);
    reader.readNoOverflows(solution.get(), translation, facts);
    if (hasGuard(function))
      facts.result.reset();
  }
  return isComplete;
}

} // namespace kildall_llvm
