#include "Facts.h"

#include <llvm/ADT/StringExtras.h>
#include <llvm/IR/Function.h>
#include <llvm/IR/ModuleSlotTracker.h>

using namespace llvm;

namespace kildall_llvm {

std::optional<APInt> ValueFact::constant() const {
  const ConstantRange both = signedRange().intersectWith(unsignedRange());
  if (const APInt *only = both.getSingleElement())
    return *only;
  return bits().isConstant() ? std::optional(bits().getConstant()) : std::nullopt;
}

std::string nameOf(const Value &value, ModuleSlotTracker &names) {
  std::string text;
  raw_string_ostream out(text);
  value.printAsOperand(out, /*PrintType=*/false, names);
  return text;
}

std::string describe(const ValueFact &fact, ModuleSlotTracker &names) {
  std::string text = nameOf(*fact.value, names);
  raw_string_ostream out(text);
  if (const std::optional<APInt> constant = fact.constant()) {
    if (constant->getBitWidth() == 1)
      out << " = " << (constant->isOne() ? "true" : "false");
    else
      out << " = " << *constant;
    return text;
  }
  const ConstantRange asSigned = fact.signedRange(), asUnsigned = fact.unsignedRange();
  if (!asSigned.isFullSet())
    out << " in [" << asSigned.getSignedMin() << ", " << asSigned.getSignedMax() << ']';
  if (!asUnsigned.contains(asSigned))
    out << " unsigned in [" << asUnsigned.getUnsignedMin().getZExtValue() << ", "
        << asUnsigned.getUnsignedMax().getZExtValue() << ']';
  if (!fact.bits().isUnknown())
    out << " bits " << fact.bits();
  if (fact.modulus > 1)
    out << " is " << fact.residue << " mod " << fact.modulus;
  return text;
}

std::string describe(const Relation &relation, ModuleSlotTracker &names) {
  std::string text;
  for (const auto &[factor, value] : relation.terms) {
    if (text.empty())
      text = factor.isNegative() ? "-" : "";
    else
      text += factor.isNegative() ? " - " : " + ";
    if (!factor.abs().isOne())
      text += toString(factor.abs(), 10, /*Signed=*/false) + " * ";
    text += nameOf(*value, names);
  }
  return text + (relation.isEquality ? " == " : " <= ") + toString(relation.bound, 10, true);
}

void printFacts(const Function &function, const Facts &facts, raw_ostream &out) {
  ModuleSlotTracker names(function.getParent(), /*ShouldInitializeAllMetadata=*/false);
  names.incorporateFunction(function);
  out << "facts of " << nameOf(function, names) << '\n';
  for (const ValueFact &fact : facts.values)
    out << "  " << describe(fact, names) << '\n';
  for (const Relation &relation : facts.relations)
    out << "  at " << nameOf(*relation.block, names) << ": " << describe(relation, names) << '\n';
  for (const BasicBlock *block : facts.unreachable)
    out << "  " << nameOf(*block, names) << " is unreachable\n";
}

} // namespace kildall_llvm
