// The peer: LLVM's LazyValueInfo, asked as CorrelatedValuePropagation asks it.
#pragma once

#include <llvm/Analysis/AssumptionCache.h>
#include <llvm/Analysis/LazyValueInfo.h>
#include <llvm/IR/ConstantRange.h>
#include <llvm/IR/InstIterator.h>
#include <llvm/IR/Instructions.h>
#include <llvm/IR/Module.h>

namespace bench {

/// One cache serves all questions about a function.
class LazyValues {
public:
  explicit LazyValues(llvm::Function &function)
      : function(function), assumptions(function), info(&assumptions, &function.getDataLayout()) {}

  /// Shows `visit` each instruction of integer type, with its range where it is defined.
  template <class Visit> void forEachRange(Visit &&visit) {
    for (llvm::Instruction &value : llvm::instructions(function))
      if (value.getType()->isIntegerTy())
        visit(value, info.getConstantRange(&value, &value, /*UndefAllowed=*/false));
  }

  bool decides(llvm::ICmpInst &compare) {
    return info.getPredicateAt(compare.getPredicate(), compare.getOperand(0), compare.getOperand(1),
                               &compare, /*UseBlockValue=*/true) != nullptr;
  }

private:
  llvm::Function &function;
  llvm::AssumptionCache assumptions;
  llvm::LazyValueInfo info;
};

} // namespace bench
