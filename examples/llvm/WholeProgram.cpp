#include "WholeProgram.h"
#include "Ranges.h"
#include "Rules.h"

#include <llvm/IR/Constants.h>
#include <llvm/IR/Instructions.h>
#include <llvm/IR/Module.h>

using namespace llvm;

namespace kildall_llvm {
namespace {

/// Whether nothing but the return from this `invoke` leads to the block, which can then hold the
/// call.
bool isOnlyWayInto(const BasicBlock &block, const Instruction &terminator) {
  const auto *call = dyn_cast<InvokeInst>(&terminator);
  return call && call->getNormalDest() == &block && block.getSinglePredecessor() &&
         block.phis().empty();
}

/// Memory is not modelled, so there are no globals: a call of unknown code is just any value, and
/// all that it might call back is a root.
class ProgramTranslator : public Translator {
public:
  using Translator::Translator;

  struct Procedure {
    Function *function;
    std::vector<uint32_t> parameters;
    uint32_t result = KILDALL_NONE;
    Translation translation;
  };

  /// Returns false if there is nothing to analyse.
  bool addModule(Module &module);

  std::vector<Procedure> procedures;

private:
  /// Procedure p has nodes of its own as its entry and exit, which are made before any body.
  static uint32_t entryOf(uint32_t procedure) { return 2 * procedure; }
  static uint32_t exitOf(uint32_t procedure) { return 2 * procedure + 1; }

  void declareProcedures();
  void addBody(uint32_t number);
  bool translateTransfer(Instruction &instruction) override;
  void enterBlock(BasicBlock &block) override;
  bool translateCall(CallBase &call, bool mayUnwind);

  DenseMap<const Function *, uint32_t> numberOf;
  /// Of the body that is being translated.
  uint32_t current = 0;
  std::vector<uint32_t> returningNodes;
};

bool ProgramTranslator::addModule(Module &module) {
  // After `setjmp`, control comes back along an edge that the graph lacks. A `longjmp` can land
  // only there, so leaving such functions out is all that it takes.
  for (Function &function : module)
    if (hasPlainBody(function) && !function.callsFunctionThatReturnsTwice()) {
      numberOf[&function] = static_cast<uint32_t>(procedures.size());
      procedures.emplace_back().function = &function;
    }
  std::vector<uint32_t> roots;
  auto isDescribed = [&](const Function &function) { return numberOf.contains(&function); };
  for (uint32_t number = 0; number < procedures.size(); ++number)
    if (isRoot(*procedures[number].function, isDescribed))
      roots.push_back(number);
  declareProcedures();
  session.call(kildall_problem_set_roots, problem, roots.data(), roots.size());
  for (uint32_t number = 0; number < procedures.size(); ++number)
    addBody(number);
  return !roots.empty();
}

void ProgramTranslator::declareProcedures() {
  session.call(kildall_graph_add_nodes, graph, 2 * procedures.size(), nullptr);
  std::vector<kildall_procedure> records(procedures.size());
  for (uint32_t number = 0; number < procedures.size(); ++number) {
    auto &[function, parameters, result, translation] = procedures[number];
    for (Argument &argument : function->args())
      if (isModelled(argument.getType()))
        parameters.push_back(variable(&argument));
    if (isModelled(function->getReturnType()))
      result = addVariable(function->getReturnType(), nullptr);
    records[number] = {nullptr,           entryOf(number),        exitOf(number), parameters.data(),
                       parameters.size(), result != KILDALL_NONE, result};
  }
  flush();
  session.call(kildall_problem_add_procedures, problem, records.data(), records.size(),
               sizeof(kildall_procedure), nullptr);
}

void ProgramTranslator::addBody(uint32_t number) {
  Procedure &procedure = procedures[current = number];
  const auto firstLocal = static_cast<uint32_t>(values().size());
  returningNodes.clear();
  Translation &translation = procedure.translation = add(*procedure.function);

  const auto locals = to_vector(seq(firstLocal, static_cast<uint32_t>(values().size())));
  session.call(kildall_problem_add_locals, problem, number, locals.data(), locals.size());
  session.call(kildall_graph_add_edge, graph, entryOf(number), translation.firstNode, nullptr);
  if (hasGuard(*procedure.function))
    returningNodes.push_back(entryOf(number));
  for (uint32_t returning : returningNodes)
    session.call(kildall_graph_add_edge, graph, returning, exitOf(number), nullptr);

  for (uint32_t parameter : procedure.parameters)
    if (!declaredRange(*values()[parameter])) {
      translation.definitions.variables.push_back(parameter);
      translation.definitions.nodes.push_back(translation.firstNode);
      translation.definitions.offsets.push_back(0);
    }
}

bool ProgramTranslator::translateTransfer(Instruction &instruction) {
  if (auto *call = dyn_cast<InvokeInst>(&instruction))
    return isOnlyWayInto(*call->getNormalDest(), *call) ? numberOf.contains(exactCallee(*call))
                                                        : translateCall(*call, /*mayUnwind=*/true);
  if (auto *call = dyn_cast<CallBase>(&instruction))
    return translateCall(*call, /*mayUnwind=*/false);
  returningNodes.push_back(node);
  if (const uint32_t result = procedures[current].result; result != KILDALL_NONE) {
    const kildall_expr value = operand(instruction.getOperand(0));
    addStatement([&] {
      session.call(kildall_problem_add_assign, problem, KILDALL_SITE_NODE, node, &result, &value,
                   1);
    });
  }
  return true;
}

void ProgramTranslator::enterBlock(BasicBlock &block) {
  BasicBlock *before = block.getSinglePredecessor();
  if (before && isOnlyWayInto(block, *before->getTerminator()))
    translateCall(*cast<InvokeInst>(before->getTerminator()), /*mayUnwind=*/false);
}

bool ProgramTranslator::translateCall(CallBase &call, bool mayUnwind) {
  const auto found = numberOf.find(exactCallee(call));
  if (found == numberOf.end())
    return false;
  // The further arguments of a variadic function lie in memory. An argument outside its declared
  // range is poison, and must not end the run where the callee assumes that range.
  SmallVector<kildall_expr> arguments;
  for (Argument &parameter : call.getCalledFunction()->args())
    if (isModelled(parameter.getType()))
      arguments.push_back(operand(declaredRange(parameter)
                                      ? UndefValue::get(parameter.getType())
                                      : call.getArgOperand(parameter.getArgNo())));
  const bool hasResult = isModelled(call.getType()) && !call.use_empty();
  kildall_call record = {};
  record.site = KILDALL_SITE_NODE;
  record.index = node;
  record.targets = &found->second;
  record.target_count = 1;
  record.arguments = arguments.data();
  record.argument_count = arguments.size();
  // A callee that never returns may still unwind to the landing pad.
  record.may_be_unknown = mayUnwind;
  record.has_result = hasResult;
  record.result = hasResult ? variable(&call) : 0;
  addStatement(
      [&] { session.call(kildall_problem_add_calls, problem, &record, 1, sizeof record, nullptr); },
      hasResult ? &call : nullptr);
  return true;
}

} // namespace

Expected<ProgramFacts> analyseProgram(Module &module, const ProgramOptions &options) {
  const Session session;
  auto refusal = [&] { return createStringError(Twine(kildall_context_message(session.get()))); };
  kildall_domain domain;
  if (kildall_domain_new_numeric(session.get(), options.domain.c_str(), &domain) != KILDALL_OK)
    return refusal();
  const kildall_graph graph = session.make(kildall_graph_new, 0);
  const kildall_problem problem =
      session.make(kildall_problem_new, graph, domain, KILDALL_DIRECTION_FORWARD);
  session.call(kildall_problem_set_option, problem, KILDALL_OPTION_CALLS, options.calls);
  session.call(kildall_problem_set_option, problem, KILDALL_OPTION_MAX_CONTEXTS,
               options.maxContexts);
  ProgramTranslator translator(session);
  // An overflow that ended the run would also cut short what the callers know.
  translator.start(graph, problem, Overflow::Wraps);
  ProgramFacts found;
  if (!translator.addModule(module))
    return found;

  kildall_solution solution;
  const kildall_status status = kildall_problem_solve(session.get(), problem, &solution);
  if (status == KILDALL_ERROR_STEP_BUDGET || status == KILDALL_ERROR_MEMORY_BUDGET)
    return found;
  if (status != KILDALL_OK)
    return refusal();
  FactReader reader(session, translator);
  for (const ProgramTranslator::Procedure &procedure : translator.procedures) {
    Facts &facts = found.emplace_back(procedure.function, Facts()).second;
    reader.readValues(solution, procedure.translation, facts);
  }
  return found;
}

} // namespace kildall_llvm
