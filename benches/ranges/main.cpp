// usage: ranges SSA.bc... O2.bc...   (the same programs in both forms)
// Numeric facts about real functions, translation from LLVM IR included.
#include "Ranges.h"
#include "lazy_values.hpp"
#include "modules.hpp"

#include <llvm/IR/IRBuilder.h>

#include <map>
#include <random>

using namespace bench;
using namespace kildall_llvm;
using namespace llvm;

namespace {

std::unique_ptr<RangeAnalysis> analysisIn(const std::string &domain, bool isQuick = false) {
  RangeOptions options;
  options.isQuick = isQuick;
  options.domain = domain;
  return ExitOnError()(RangeAnalysis::create(options));
}

void analyseAll(RangeAnalysis &analysis, const LoadedModule &loaded) {
  for (Function *function : loaded.functions)
    analysis.analyse(*function);
}

/// Our set of values lies within the peer's ("as tight"), and also lacks one of them ("tighter").
struct Tightness {
  double values = 0, asTight = 0, tighter = 0;

  void add(Function &function, const Facts &facts) {
    DenseMap<const Value *, const ValueFact *> factOf;
    for (const ValueFact &fact : facts.values)
      factOf[fact.value] = &fact;
    const DenseSet<BasicBlock *> dead(facts.unreachable.begin(), facts.unreachable.end());
    LazyValues(function).forEachRange([&](Instruction &value, const ConstantRange &peers) {
      const unsigned width = peers.getBitWidth();
      ConstantRange asSigned(width, !dead.contains(value.getParent())), asUnsigned = asSigned;
      if (const ValueFact *fact = factOf.lookup(&value))
        asSigned = fact->signedRange(), asUnsigned = fact->unsignedRange();
      // Within each half of the type, the two views intersect to a single range.
      const ConstantRange lowerHalf(APInt::getZero(width), APInt::getSignMask(width));
      bool isWithin = true;
      APInt size(width + 1, 0);
      for (const ConstantRange &half : {lowerHalf, lowerHalf.inverse()}) {
        const ConstantRange ours = half.intersectWith(asSigned).intersectWith(asUnsigned);
        isWithin &= peers.contains(ours);
        size += (ours.getUpper() - ours.getLower()).zext(width + 1);
      }
      const APInt peersSize = peers.isFullSet()
                                  ? APInt::getOneBitSet(width + 1, width)
                                  : (peers.getUpper() - peers.getLower()).zext(width + 1);
      values += 1;
      asTight += isWithin;
      tighter += isWithin && size.ult(peersSize);
      if (!isWithin && std::getenv("KILDALL_BENCH_VERBOSE"))
        errs() << function.getName() << value << "  peer " << peers << " ours " << asSigned << ' '
               << asUnsigned << '\n';
    });
  }
};

bool comparesIntegers(const Value &value) {
  return isa<ICmpInst>(value) && cast<ICmpInst>(value).getOperand(0)->getType()->isIntegerTy();
}

/// Comparisons in blocks that are found unreachable do not count.
double decidedByUs(RangeAnalysis &analysis, const LoadedModule &loaded) {
  double decided = 0;
  for (Function *function : loaded.functions)
    for (const ValueFact &fact : analysis.analyse(*function).values)
      decided += comparesIntegers(*fact.value) && fact.unsignedRange().isSingleElement();
  return decided;
}

/// How many comparisons of integers there are, and how many the peer decides.
std::pair<double, double> decidedByPeer(const LoadedModule &loaded) {
  double all = 0, decided = 0;
  for (Function *function : loaded.functions) {
    LazyValues peer(*function);
    for (Instruction &value : instructions(*function))
      if (comparesIntegers(value)) {
        all += 1;
        decided += peer.decides(cast<ICmpInst>(value));
      }
  }
  return {all, decided};
}

void raceLazyValues(const std::string &name, ArrayRef<std::string> files, bool isQuick) {
  if (!wanted(name))
    return;
  Row row(name);
  std::vector<double> ratios;
  Tightness tightness;
  double ourDecisions = 0, peerDecisions = 0;
  for (const std::string &file : files) {
    const LoadedModule loaded(file);
    const auto analysis = analysisIn("interval", isQuick);
    for (Function *function : loaded.functions)
      tightness.add(*function, analysis->analyse(*function));
    ourDecisions += decidedByUs(*analysis, loaded);
    peerDecisions += decidedByPeer(loaded).second;
    auto askPeer = [&] {
      for (Function *function : loaded.functions)
        LazyValues(*function).forEachRange([](Instruction &, const ConstantRange &) {});
    };
    const Times times = race(21, askPeer, [&] { analyseAll(*analysis, loaded); });
    row.set(programName(file), times);
    ratios.push_back(times.ratio());
  }
  row.set("ratio", geometricMean(ratios)).set("at least", 1.5).set("values", tightness.values);
  row.set("% at least as tight", 100 * tightness.asTight / tightness.values);
  row.set("% strictly tighter", 100 * tightness.tighter / tightness.values);
  row.set("comparisons that we decide", ourDecisions).set("that the peer decides", peerDecisions);
  row.print();
}

/// The ratio is a cost: the time of `domain` over that of intervals.
void raceIntervals(const std::string &domain, double atMost, ArrayRef<std::string> files) {
  const std::string name = domain + "/interval";
  if (!wanted(name))
    return;
  Row row(name);
  std::vector<double> ratios;
  for (const std::string &file : files) {
    const LoadedModule loaded(file);
    const auto costly = analysisIn(domain), intervals = analysisIn("interval");
    const Times times =
        race(5, [&] { analyseAll(*costly, loaded); }, [&] { analyseAll(*intervals, loaded); });
    row.set(programName(file) + " " + domain + " ms", times.peer * 1e3);
    row.set(programName(file) + " interval ms", times.ours * 1e3);
    ratios.push_back(times.ratio());
  }
  row.set("ratio", geometricMean(ratios)).set("at most", atMost).print();
}

void reportDecided(const std::string &name, ArrayRef<std::string> files) {
  if (!wanted(name))
    return;
  const std::vector<std::string> domains = {
      "parity",   "sign", "constant", "congruence",       "known-bits",
      "interval", "karr", "octagon",  "interval+octagon", "interval+known-bits+congruence",
      "interval+karr", "polyhedra", "precise"};
  std::map<std::string, double> counts;
  for (const std::string &file : files) {
    const LoadedModule loaded(file);
    const auto [all, byPeer] = decidedByPeer(loaded);
    counts["comparisons"] += all;
    counts["LazyValueInfo"] += byPeer;
    for (const std::string &domain : domains)
      counts[domain] += decidedByUs(*analysisIn(domain), loaded);
  }
  Row row(name);
  row.set("comparisons", counts["comparisons"]).set("LazyValueInfo", counts["LazyValueInfo"]);
  for (const std::string &domain : domains)
    row.set(domain, counts[domain]);
  row.print();
}

/// One function of counted loops with a branch inside. Each loop uses results of loops from
/// anywhere before it, so that the number of live values grows with the size.
Function *largeFunction(Module &module, unsigned instructionCount) {
  IRBuilder<> builder(module.getContext());
  Type *type = builder.getInt32Ty();
  auto *function = Function::Create(FunctionType::get(type, {type}, false),
                                    Function::ExternalLinkage, "large", module);
  auto newBlock = [&] { return BasicBlock::Create(module.getContext(), "", function); };
  builder.SetInsertPoint(newBlock());
  std::mt19937 random(1);
  std::vector<Value *> results{function->getArg(0)};
  constexpr unsigned instructionsPerLoop = 14;
  for (unsigned count = 0; count < instructionCount; count += instructionsPerLoop) {
    BasicBlock *before = builder.GetInsertBlock(), *head = newBlock(), *body = newBlock();
    BasicBlock *taken = newBlock(), *latch = newBlock(), *after = newBlock();
    Value *limit = builder.CreateAnd(results[random() % results.size()], 1023);
    builder.CreateBr(head);
    builder.SetInsertPoint(head);
    PHINode *counter = builder.CreatePHI(type, 2), *sum = builder.CreatePHI(type, 2);
    builder.CreateCondBr(builder.CreateICmpSLT(counter, limit), body, after);
    builder.SetInsertPoint(body);
    Value *mixed = builder.CreateXor(counter, results[random() % results.size()]);
    builder.CreateCondBr(builder.CreateICmpULT(mixed, builder.getInt32(100)), taken, latch);
    builder.SetInsertPoint(taken);
    Value *larger = builder.CreateNSWAdd(sum, mixed);
    builder.CreateBr(latch);
    builder.SetInsertPoint(latch);
    PHINode *merged = builder.CreatePHI(type, 2);
    merged->addIncoming(sum, body);
    merged->addIncoming(larger, taken);
    counter->addIncoming(builder.getInt32(0), before);
    counter->addIncoming(builder.CreateNSWAdd(counter, builder.getInt32(1)), latch);
    sum->addIncoming(builder.getInt32(0), before);
    sum->addIncoming(merged, latch);
    builder.CreateBr(head);
    builder.SetInsertPoint(after);
    results.push_back(sum);
  }
  builder.CreateRet(results.back());
  return function;
}

void reportScaling(const std::string &name, const std::string &domain, unsigned largestExponent) {
  if (!wanted(name))
    return;
  const auto measure = [&](unsigned size) {
    LLVMContext context;
    Module module("large", context);
    Function *function = largeFunction(module, size);
    const auto analysis = analysisIn(domain);
    return measureCost([&] {
      if (analysis->analyse(*function).values.size() < size / 4)
        fail("too few facts about the large function");
    });
  };
  reportGrowth(name, "instruction", measure, 1, largestExponent);
}

} // namespace

int main(int argc, char **argv) {
  const std::vector<std::string> files(argv + 1, argv + argc);
  if (files.empty() || files.size() % 2 != 0)
    fail("usage: ranges SSA.bc... O2.bc...");
  const ArrayRef<std::string> ssa = ArrayRef(files).take_front(files.size() / 2);
  // First, while this process has no freed memory that would hide the cost.
  reportScaling("ranges/scaling", "interval", 6);
  reportScaling("precise/scaling", "precise", 5);
  raceLazyValues("ranges-default/lvi", ssa, /*isQuick=*/false);
  raceLazyValues("ranges/lvi", ssa, /*isQuick=*/true);
  raceIntervals("octagon", 10, ssa);
  raceIntervals("precise", 15, ssa);
  reportDecided("ranges/decided", ssa);
  reportDecided("ranges/decided-O2", ArrayRef(files).drop_front(ssa.size()));
}
