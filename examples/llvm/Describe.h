// Describes liveness and reaching definitions of an LLVM function. Node i is the i-th block.
#pragma once

#include "GenKill.h"

namespace llvm {
class Function;
class Value;
} // namespace llvm

namespace kildall_llvm {

struct Description {
  GenKill problem;
  /// What each fact stands for.
  std::vector<const llvm::Value *> facts;
};

/// Live SSA values. A phi reads its operand on the incoming edge and defines its result inside
/// its block. A value that never leaves its block is live at no boundary and gets no fact.
Description describeLiveness(const llvm::Function &function);

/// The stores to stack slots that may reach a point with no store over the whole slot in between.
Description describeReachingStores(const llvm::Function &function);

} // namespace kildall_llvm
