// Numbers the blocks or the values of one function after another.
#pragma once

#include <llvm/Support/MathExtras.h>

#include <vector>

namespace kildall_llvm {

/// Makes it `count` zeros, which unlike `assign` compiles to a memset.
template <class T> void refill(std::vector<T> &items, size_t count) {
  items.clear();
  items.resize(count);
}

/// A DenseMap would shrink and grow again between a large function and a small one, which took a
/// tenth of the whole analysis.
template <class T> class Numbering {
public:
  static constexpr uint32_t none = ~0u;

  /// Makes room for about `expected` items.
  void clear(size_t expected) {
    items.clear();
    refill(slots, llvm::NextPowerOf2(2 * expected + 7));
  }

  uint32_t find(const T *item) const { return slots[slotOf(item)] - 1; }

  /// `item` is new, or null to leave a number without one.
  uint32_t add(T *item) {
    if (2 * items.size() >= slots.size())
      grow();
    const auto number = static_cast<uint32_t>(items.size());
    slots[slotOf(item)] = number + 1;
    items.push_back(item);
    return number;
  }

  /// By number.
  const std::vector<T *> &all() const { return items; }

private:
  size_t slotOf(const T *item) const {
    size_t slot = reinterpret_cast<uintptr_t>(item) * 0x9E3779B97F4A7C15 >> 32;
    while (slot &= slots.size() - 1, slots[slot] != 0 && items[slots[slot] - 1] != item)
      ++slot;
    return slot;
  }

  void grow() {
    refill(slots, 4 * slots.size());
    for (uint32_t number = 0; number < items.size(); ++number)
      slots[slotOf(items[number])] = number + 1;
  }

  std::vector<T *> items;
  /// An open-addressed table of each number plus one, at most half full.
  std::vector<uint32_t> slots = std::vector<uint32_t>(8);
};

} // namespace kildall_llvm
