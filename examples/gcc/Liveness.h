// Describes GCC's live-register problem, DF_LR, to Kildall. Nodes are GCC's block numbers, and
// facts are its register numbers. The equations are
//
//   in(b)  = use(b) | (out(b) & ~def(b))
//   out(b) = hardware_regs_used | in(s) for each successor s,
//
// except that an exception edge loses the registers that it clobbers, and that nothing is live
// after the exit block.
#pragma once

#include <kildall.h>

// GCC's headers work only in this order, and after those of the standard library.
#define INCLUDE_VECTOR
#include <gcc-plugin.h>

#include <backend.h>
#include <rtl.h>
#include <cfganal.h>
#include <df.h>
#include <regs.h>
#include <function-abi.h>

namespace kildall_gcc {

/// The start of an array, with room for `count` items. It never shrinks, so it is seldom allocated.
template <class Item> ALWAYS_INLINE Item *room(std::vector<Item> &array, size_t count) {
  if (__builtin_expect(array.size() < count, false))
    array.resize(2 * count);
  return array.data();
}

/// Copies of GCC's bitmaps, as Kildall's sparse words.
class SparseWords {
public:
  /// Set i becomes `bitmapOf(i)`.
  template <class BitmapOf> kildall_sets gather(uint32_t count, BitmapOf bitmapOf) {
    static_assert(BITMAP_WORD_BITS == 64, "Kildall's words have 64 bits");
    uint32_t *starts = room(offsets, count + 1);
    size_t size = 0;
    for (uint32_t index = 0; index < count; ++index) {
      starts[index] = size;
      for (const bitmap_element *part = bitmapOf(index)->first; part; part = part->next) {
        uint32_t *number = room(numbers, size + BITMAP_ELEMENT_WORDS);
        uint64_t *bits = room(words, size + BITMAP_ELEMENT_WORDS);
        const bitmap_element copy = *part;
        for (unsigned word = 0; word < BITMAP_ELEMENT_WORDS; ++word) {
          number[size] = copy.indx * BITMAP_ELEMENT_WORDS + word;
          bits[size] = copy.bits[word];
          // An empty word is overwritten by the next, which is cheaper than a branch.
          size += copy.bits[word] != 0;
        }
      }
    }
    starts[count] = size;
    return {starts, numbers.data(), words.data()};
  }

private:
  std::vector<uint32_t> offsets, numbers;
  std::vector<uint64_t> words;
};

/// Keep one for all functions: it reuses its arrays.
class LivenessProblem {
public:
  /// The problem of the current function, whose local sets must be up to date. It points into this
  /// object, and is valid until the next call.
  kildall_gen_kill describe() {
    kildall_gen_kill problem = {};
    problem.direction = KILDALL_DIRECTION_BACKWARD;
    problem.join = KILDALL_JOIN_MAY;
    problem.node_count = last_basic_block_for_fn(cfun);
    problem.fact_count = max_reg_num();
    describeGraph(problem);
    describeBoundary(problem);

    // GCC keeps the sets of a deleted block empty, and such a block is a node without edges.
    const df_lr_bb_info *local = df_lr_get_bb_info(0);
    const uint32_t count = problem.node_count;
    problem.generated = uses.gather(count, [=](uint32_t block) { return &local[block].use; });
    problem.killed = definitions.gather(count, [=](uint32_t block) { return &local[block].def; });
    return problem;
  }

private:
  std::vector<uint32_t> sources, targets, starts;
  uint32_t alwaysLive[FIRST_PSEUDO_REGISTER];
  SparseWords uses, definitions, clobbers;

  /// Fake and abnormal edges count like any other, as they do in GCC.
  void describeGraph(kildall_gen_kill &problem) {
    const size_t edgeCount = n_edges_for_fn(cfun);
    uint32_t *from = room(sources, edgeCount);
    uint32_t *to = room(targets, edgeCount);
    uint32_t *blocks = room(starts, problem.node_count);
    size_t count = 0;
    size_t blockCount = 0;
    int allFlags = 0;
    for (basic_block block : *basic_block_info_for_fn(cfun)) {
      if (!block || block->index == EXIT_BLOCK)
        continue;
      blocks[blockCount++] = block->index;
      for (edge out : block->succs) {
        from[count] = block->index;
        to[count] = out->dest->index;
        allFlags |= out->flags;
        ++count;
      }
    }
    gcc_assert(count == edgeCount);
    problem.sources = from;
    problem.targets = to;
    problem.edge_count = count;
    problem.starts = blocks;
    problem.start_count = blockCount;
    if (allFlags & EDGE_EH)
      describeClobbers(problem);
  }

  void describeClobbers(kildall_gen_kill &problem) {
    const HARD_REG_SET registers = eh_edge_abi.full_reg_clobbers();
    const bitmap_view<HARD_REG_SET> clobbered(registers);
    const bitmap_head none;
    problem.edge_killed = clobbers.gather(problem.edge_count, [&](uint32_t index) {
      const edge path = find_edge(BASIC_BLOCK_FOR_FN(cfun, problem.sources[index]),
                                  BASIC_BLOCK_FOR_FN(cfun, problem.targets[index]));
      return path->flags & EDGE_EH ? const_bitmap(clobbered) : &none;
    });
  }

  /// Some registers, such as the stack pointer, are live at the end of every block but the exit,
  /// even of one that never returns. So all those blocks are starts, and this is what holds there.
  void describeBoundary(kildall_gen_kill &problem) {
    unsigned number;
    bitmap_iterator iterator;
    EXECUTE_IF_SET_IN_BITMAP(&df->hardware_regs_used, 0, number, iterator)
      alwaysLive[problem.boundary_count++] = number;
    problem.boundary = alwaysLive;
  }
};

} // namespace kildall_gcc
