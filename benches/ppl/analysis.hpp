// An analyser on any of PPL's shapes, which visits nodes by the rules of src/engine/widening.rs.
// States are shared until they change, and no join or comparison is made whose result is not
// needed.
#pragma once

#include <memory>

#include "program.hpp"
#include "shapes.hpp"

namespace peer {

constexpr unsigned wideningDelay = 1, descendingPasses = 2;

template <class Shape> class Analysis {
public:
  /// Null where the point is unreachable.
  using State = std::shared_ptr<const Shape>;
  std::vector<State> before, after;
  unsigned steps = 0;

  explicit Analysis(const Program &program)
      : before(program.nodes.size()), after(before), program(program),
        delivered(program.edges.size()), pending(program.order.size()),
        histories(program.nodes.size()) {
    pending[0] = true;
    sweep(0, unsigned(program.order.size()), 0);
  }

private:
  static constexpr unsigned freshStarts = 8, narrowedEntries = 32;
  struct History {
    std::optional<uint64_t> enteredAt;
    unsigned growths = 0, freshStarts = 0, narrowedEntries = 0;
  };
  enum class Edges { Entering, Back };

  const Program &program;
  std::vector<State> delivered;
  std::vector<char> pending;
  std::vector<History> histories;
  uint64_t clock = 0;

  static std::shared_ptr<Shape> hull(const Shape &a, const Shape &b) {
    auto result = std::make_shared<Shape>(a);
    result->upper_bound_assign(b);
    return result;
  }

  static State join(const State &a, const State &b) {
    return !a ? b : !b || a == b ? a : hull(*a, *b);
  }

  static bool covers(const State &a, const State &b) {
    return !b || a == b || (a && a->contains(*b));
  }

  /// One step: takes the node off the worklist, and joins what some of its edges deliver.
  State arrive(unsigned node, Edges which) {
    ++steps;
    ppl::maybe_abandon();
    const unsigned position = program.nodes[node].position;
    pending[position] = false;
    State joined;
    if (node == program.entry && which == Edges::Entering)
      joined = std::make_shared<Shape>(program.variables.size());
    for (unsigned edge : program.nodes[node].incoming)
      if ((program.nodes[program.edges[edge].from].position >= position) == (which == Edges::Back))
        joined = join(joined, delivered[edge]);
    return joined;
  }

  void store(unsigned node, State state) {
    if (state == before[node])
      return;
    before[node] = state;
    if (state && !program.nodes[node].assignments.empty()) {
      auto changed = std::make_shared<Shape>(*state);
      for (const Assignment &assignment : program.nodes[node].assignments)
        changed->affine_image(assignment.target, assignment.value);
      state = std::move(changed);
    }
    after[node] = state;
    if (state && program.nodes[node].onward.size() > 1)
      prepareForBranch(*state);
    for (unsigned number : program.nodes[node].onward) {
      const Edge &edge = program.edges[number];
      State result = state;
      if (state && edge.guard) {
        auto guarded = std::make_shared<Shape>(*state);
        guarded->refine_with_constraint(*edge.guard);
        result = guarded->is_empty() ? nullptr : std::move(guarded);
      }
      if (result != delivered[number])
        pending[program.nodes[edge.to].position] = true;
      delivered[number] = std::move(result);
    }
  }

  /// A minimal polyhedron takes each branch's guard incrementally, where two copies would each be
  /// converted.
  static void prepareForBranch(const Shape &shape) {
    if constexpr (std::is_same_v<Shape, Polyhedron>)
      shape.minimized_constraints();
  }

  bool anyPending(unsigned from, unsigned end) const {
    return std::find(pending.begin() + from, pending.begin() + end, true) != pending.begin() + end;
  }

  void sweep(unsigned position, unsigned end, uint64_t loweredAt) {
    while (position < end) {
      const unsigned node = program.order[position], loopEnd = program.nodes[node].loopEnd;
      if (loopEnd && anyPending(position, loopEnd))
        stabilize(node, loweredAt);
      else if (pending[position])
        store(node, arrive(node, Edges::Entering));
      position = loopEnd ? loopEnd : position + 1;
    }
  }

  void stabilize(unsigned head, uint64_t loweredAt) {
    History &history = histories[head];
    const State entering = arrive(head, Edges::Entering);
    if (history.freshStarts < freshStarts && history.enteredAt && *history.enteredAt < loweredAt) {
      loweredAt = ++clock;
      ++history.freshStarts;
      history.growths = 0;
      store(head, entering);
    } else if (!covers(before[head], entering)) {
      store(head, join(before[head], entering));
    }
    history.enteredAt = clock;

    bool hasWidened = false;
    for (unsigned passes = 0;;) {
      sweep(program.nodes[head].position + 1, program.nodes[head].loopEnd, loweredAt);
      const State old = before[head], back = arrive(head, Edges::Back);
      if (!covers(old, back)) {
        auto grown = hull(old ? *old : *back, *back);
        if (history.growths++ >= wideningDelay && old) {
          widen(*grown, *old);
          hasWidened = true;
        }
        store(head, std::move(grown));
        continue;
      }
      const bool mayDescend =
          hasWidened && passes < descendingPasses && history.narrowedEntries < narrowedEntries;
      const State lowered = mayDescend ? join(entering, back) : old;
      if (covers(lowered, old)) {
        history.narrowedEntries += passes > 0;
        return;
      }
      ++passes;
      loweredAt = ++clock;
      history.growths = wideningDelay - 1;
      store(head, lowered);
    }
  }
};

} // namespace peer
