// Describes the integer instructions of LLVM functions to Kildall, for any numeric domain.
#pragma once

#include "Numbering.h"
#include "Session.h"

#include <llvm/IR/ConstantRange.h>
#include <llvm/IR/InstrTypes.h>

#include <array>
#include <optional>
#include <vector>

namespace llvm {
class CastInst;
class ICmpInst;
class IntrinsicInst;
class SwitchInst;
} // namespace llvm

namespace kildall_llvm {

/// What to make of nsw and nuw. In LLVM an overflow under them gives poison and the run goes on,
/// whereas Kildall's flags exclude the run. A fact promises nothing about poison, so any stand-in
/// for the result will do, as long as the run is covered.
enum class Overflow {
  /// The flags are ignored.
  Wraps,
  /// The result is clamped to its type, unless the poison is sure to make the run undefined.
  Saturates,
  /// The flags are passed on. Right where overflow is undefined behaviour. In a domain without
  /// relations it restricts the result alone, and is right unless that leaves no value at all.
  Excluded,
};

/// Kildall models integers of up to 64 bits. What comes out of anything else is any value.
inline bool isModelled(const llvm::Type *type) {
  return type->isIntegerTy() && type->getIntegerBitWidth() <= 64;
}

/// The type of a result with its overflow bit.
inline bool isCheckedPair(const llvm::Type *type) {
  return type->isStructTy() && type->getStructNumElements() == 2 &&
         isModelled(type->getStructElementType(0)) && type->getStructElementType(1)->isIntegerTy(1);
}

/// LLVM's integers have no sign, so operations name their view. Only a truth value is unsigned.
inline kildall_type typeOf(const llvm::Type *type) {
  const unsigned width = type->getIntegerBitWidth();
  return (width == 1 ? KILDALL_TYPE_UNSIGNED : KILDALL_TYPE_SIGNED) + width;
}

/// Where the parts of one function ended up in the problem.
struct Translation {
  /// The facts about a value are those of `variable` after `offset` statements of `node`.
  struct Definitions {
    std::vector<uint32_t> variables, nodes, offsets;
  };

  /// A comparison that only the branch behind it uses. It needs no variable, because the
  /// reachability of the branch's two edges tells all there is to know.
  struct BranchTest {
    llvm::ICmpInst *compare;
    /// Counted from `firstEdge`: for true and for false, or `noEdge` where condensing has left the
    /// test out.
    std::array<uint32_t, 2> edges;
  };
  static constexpr uint32_t noEdge = ~0u;

  uint32_t firstNode = 0, nodeCount = 0, firstEdge = 0, edgeCount = 0;
  std::vector<llvm::BasicBlock *> blocks;
  /// Counted from `firstNode`. Empty unless condensed: then each block has a node of its own.
  std::vector<uint32_t> nodeOfBlock;
  /// A value that is in neither list can be anything.
  Definitions definitions;
  std::vector<BranchTest> branchTests;
  /// The comparisons of a variable with a literal that condensing has left out.
  std::vector<kildall_instruction> droppedTests;
  /// Whether a call such as `setjmp` lets control come back along an edge that the graph lacks.
  bool returnsTwice = false;
};

/// Blocks become nodes; an instruction becomes an assignment in its node; branches and phis become
/// assumptions and parallel assignments on edges. Several functions can be added to one problem,
/// and a subclass can model calls and returns.
class Translator {
public:
  explicit Translator(const Session &session) : session(session) {}
  virtual ~Translator() = default;

  /// Without relations, an unknown value needs no statement: its variable is any value wherever
  /// it is defined, because nothing has been assumed of it on the first run to get there.
  bool assignsUnknowns = true;

  /// Whether a branch repeats what its condition was computed from: comparisons, their `and` and
  /// `or`, and the sources of operands such as `zext x`. The domain `precise` remembers all that.
  bool repeatsTests = true;

  /// Whether each `ret` assigns its operand to a variable, which then stands for the instruction.
  bool reportsReturns = false;

  /// Turns to a problem that has no variables yet. With `condenses`, it is for one function in a
  /// domain without relations, and some assignments also run on paths that do not have them. The
  /// facts are then those of the full graph if runs get through every node and can pass every
  /// dropped test.
  void start(kildall_graph graph, kildall_problem problem, Overflow overflow,
             bool condenses = false);

  /// Adds the nodes, edges and statements of a function. The result lasts until the next call.
  const Translation &add(llvm::Function &function);

  /// The variable of an argument or an instruction of a modelled type, made on first use.
  uint32_t variable(llvm::Value *value);

  /// The variable that a value has, if any.
  std::optional<uint32_t> variableOf(const llvm::Value *value) const {
    const uint32_t found = variables.find(value);
    return found == variables.none ? std::nullopt : std::optional(found);
  }

  /// The condition that an instruction could not have the flag that NoOverflow describes, if it is
  /// of a kind that has one and does not have it yet.
  std::optional<kildall_expr> lacksFlag(llvm::Instruction &instruction, bool isSigned);

  /// By variable; null for one that stands for no value.
  const std::vector<llvm::Value *> &values() const { return variables.all(); }

protected:
  /// Is offered each return and each call that is no intrinsic, and says whether it took it.
  /// The result of a call that it declines is any value.
  virtual bool translateTransfer(llvm::Instruction &) { return false; }

  /// Is called before the instructions of each block.
  virtual void enterBlock(llvm::BasicBlock &) {}

  /// Runs `append`, which adds one statement to `node` through the C API. If that assigns the
  /// variable of `result`, its facts are reported, within the range that it declares.
  void addStatement(llvm::function_ref<void()> append, llvm::Value *result = nullptr);

  /// A new variable, for `value` if that is not null. Kildall has it after `flush`.
  uint32_t addVariable(llvm::Type *type, llvm::Value *value);

  /// Hands over the variables and the statements that are waiting.
  void flush();

  /// The expression for an operand of a modelled type.
  kildall_expr operand(llvm::Value *value);

  const Session &session;
  kildall_graph graph = 0;
  kildall_problem problem = 0;
  /// The node of the block that is being translated.
  uint32_t node = 0;

private:
  /// How far conditions are followed through `and`, `or` and `not`.
  static constexpr unsigned maxConditionDepth = 4;

  /// What an instruction computes, as in a kildall_instruction: most need no expression of their
  /// own, and so no call. It is false for what is not modelled.
  struct Operation {
    kildall_op op = 0;
    kildall_expr operands[3] = {};
    int64_t literal = 0;

    explicit operator bool() const { return op != 0; }
  };

  /// What there is to assume where a comparison holds.
  struct Test {
    const llvm::ICmpInst *compare = nullptr;
    Operation ofOperands, ofSources;
    /// The condition that C turned into an `int` and compares with 0.
    llvm::Value *inner = nullptr;
    bool hasVariable = false;
  };

  // Translator.cpp: variables, statements and edges.
  void finishEdges();
  void addEdges();
  void translate(llvm::Instruction &instruction);
  void translateReturn(llvm::Instruction &instruction);
  void translateEdges(llvm::Instruction &terminator);
  void assumeCase(llvm::SwitchInst &branch, unsigned successor, uint32_t edge);
  void assignPhis(llvm::BasicBlock &source, llvm::BasicBlock &target, uint32_t edge);
  void assume(kildall_site site, uint32_t index, llvm::Value *test, bool holds, unsigned depth = 0);
  void assumeParts(kildall_site site, uint32_t index, llvm::Value *test, bool holds,
                   unsigned depth);
  void assumeWithin(uint32_t variable, const llvm::ConstantRange &range);
  const Test &testOf(llvm::ICmpInst &compare);
  bool isAnyValue(const llvm::Value &value) const;
  void report(uint32_t variable);
  void emit(kildall_site site, uint32_t index, kildall_op role, const Operation &operation,
            uint32_t result = 0);
  void flushVariables();
  void handOver(std::vector<kildall_instruction> &instructions);

  // Condense.cpp
  void condense();
  void dropFutileTests();
  void groupBlocks();
  void renumberEdges();

  // Expressions.cpp: what instructions compute.
  Operation operation(llvm::Instruction &instruction);
  Operation operation(kildall_op op, llvm::Value *only);
  Operation operation(kildall_op op, llvm::Value *left, llvm::Value *right);
  Operation arithmetic(llvm::BinaryOperator &instruction);
  Operation conversion(llvm::CastInst &instruction);
  Operation intrinsic(llvm::IntrinsicInst &call);
  Operation partOfPair(llvm::Value *pair, unsigned index);
  Operation comparison(llvm::ICmpInst &compare);
  Operation comparisonOfSources(llvm::ICmpInst &compare);
  static Operation opposite(Operation comparison);
  kildall_expr shiftCount(llvm::Instruction &shift);
  kildall_expr expression(llvm::Instruction &instruction);
  kildall_expr unbounded(kildall_op op, llvm::Type *type, bool isSigned, kildall_expr left,
                         kildall_expr right);
  std::pair<kildall_expr, kildall_expr> limits(llvm::Type *type, bool isSigned);
  Operation saturate(kildall_expr value, llvm::Type *type, bool isSigned);
  kildall_expr condition(llvm::Value *test, unsigned depth = 0);
  kildall_expr constant(kildall_type type, int64_t value);
  kildall_expr convert(kildall_type type, kildall_expr value);
  kildall_expr any(llvm::Type *type);
  kildall_expr apply(kildall_op op, kildall_expr a, kildall_expr b = 0, kildall_expr c = 0);

  Overflow overflow = Overflow::Wraps;
  bool condenses = false;
  Translation translation;
  Numbering<llvm::Value> variables;
  Numbering<llvm::BasicBlock> blocks;
  /// By variable: how often it has been an operand.
  std::vector<uint32_t> reads;
  /// The ends of each edge, counted from the function's first node. Until all blocks have their
  /// numbers, the targets are pointers.
  std::vector<uint32_t> from, to;
  std::vector<llvm::BasicBlock *> targets;
  /// By block.
  std::vector<uint8_t> hasPhis;
  /// For condensing. By edge: whether it has statements, and then its new number. By block: whether
  /// it is the first of its node.
  std::vector<uint32_t> isLabelled, edgeOf, startsNode;
  /// How many statements `node` has so far.
  uint32_t statementCount = 0;
  /// Handed over in bulk.
  std::vector<kildall_type> pendingTypes;
  std::vector<kildall_instruction> pending;
  /// These wait until the edges exist, and count from the function's first edge.
  std::vector<kildall_instruction> onEdges, assumptions;
  /// Both edges of a branch ask for the same one.
  Test lastTest;
  /// "Any value", by width less one, if that bit of `hasAny` is set.
  std::array<kildall_expr, 64> anyOfWidth;
  uint64_t hasAny = 0;
};

/// The range that an attribute, `!range` or a constant table gives an argument, a call or a load.
std::optional<llvm::ConstantRange> declaredRange(const llvm::Value &value);

} // namespace kildall_llvm
