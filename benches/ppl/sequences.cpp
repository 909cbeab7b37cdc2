// Random sequences of the C API's state operations, against PPL.
//
// Soundness: after each operation our state holds every integer point of what PPL's exact polyhedra
// make of our previous states. Precision: it lies within the state that PPL's own domain has
// reached by the same sequence.
#include <random>
#include <sstream>

#include "session.hpp"

namespace {

using ppl::C_Polyhedron;
using ppl::Linear_Expression;
using ppl::Variable;

constexpr unsigned variableCount = 5, stateCount = 3, sequenceCount = 300, sequenceLength = 40;
/// Integer points are looked for this far from the origin, where the search surely ends.
constexpr int searchRadius = 40;

enum class Domain { Octagon, Polyhedra, Karr };

bool hasIntegerPoint(C_Polyhedron set) {
  if (set.is_empty())
    return false;
  for (unsigned variable = 0; variable < variableCount; ++variable) {
    set.add_constraint(Variable(variable) <= searchRadius);
    set.add_constraint(Variable(variable) >= -searchRadius);
  }
  return !set.is_empty() && set.contains_integer_point();
}

bool coversIntegers(const C_Polyhedron &outer, const C_Polyhedron &inner) {
  if (outer.contains(inner))
    return true;
  const auto escapes = [&](const ppl::Constraint &violation) {
    C_Polyhedron outside = inner;
    outside.add_constraint(violation);
    return hasIntegerPoint(outside);
  };
  for (const ppl::Constraint &constraint : outer.constraints()) {
    const Linear_Expression form(constraint.expression());
    if (escapes(form <= -1) || (constraint.is_equality() && escapes(form >= 1)))
      return false;
  }
  return true;
}

/// PPL has no domain of affine spaces over the rationals; the equalities of a polyhedron are one.
C_Polyhedron affineHull(const C_Polyhedron &set) {
  C_Polyhedron hull(variableCount);
  for (const ppl::Constraint &constraint : set.minimized_constraints())
    if (constraint.is_equality() || constraint.is_inconsistent())
      hull.add_constraint(constraint);
  return hull;
}

class Sequence {
public:
  Sequence(Domain domain, const char *name, unsigned seed, Tally &tally)
      : domain(domain), random(seed), tally(tally),
        references(stateCount, C_Polyhedron(variableCount)) {
    history << name << ", seed " << seed << ":\n";
    const auto graph = call.get<kildall_graph>(kildall_graph_new, 1);
    const auto handle = call.get<kildall_domain>(kildall_domain_new_numeric, name);
    problem =
        call.get<kildall_problem>(kildall_problem_new, graph, handle, KILDALL_DIRECTION_FORWARD);
    for (unsigned variable = 0; variable < variableCount; ++variable)
      call.get<uint32_t>(kildall_problem_add_variable, problem, KILDALL_TYPE_INT, nullptr);
    for (kildall_state &state : states)
      state = top();
  }

  void step() {
    const unsigned index = below(stateCount), otherIndex = below(stateCount);
    const kildall_state state = states[index], other = states[otherIndex];
    C_Polyhedron exact = polyhedronOf(state), &reference = references[index];
    const C_Polyhedron exactOther = polyhedronOf(other), referenceOther = references[otherIndex];
    const auto onBoth = [&](auto operation) {
      operation(exact, exactOther);
      operation(reference, referenceOther);
    };
    const uint32_t target = below(variableCount);
    // Whether our domain has a best result that it promises to find.
    bool isBest = true;
    history << "  s" << index << ' ';
    switch (const unsigned choice = below(16); choice) {
    case 0 ... 4: {
      const Linear_Expression form = randomForm();
      const bool isEquality = domain == Domain::Karr || choice == 0;
      const ppl::Constraint constraint = isEquality ? form == 0 : form >= 0;
      note("assume", constraint);
      assume(state, constraint);
      onBoth([&](auto &set, auto &) { set.add_constraint(constraint); });
      isBest = domain != Domain::Octagon || unitTerms(form) <= 2;
      break;
    }
    case 5 ... 9: {
      const Linear_Expression form = choice == 5 ? Linear_Expression(between(-9, 9)) : randomForm();
      const kildall_expr value = expression(form);
      note("assign", Variable(target), form);
      call(kildall_state_assign, state, &target, &value, 1);
      onBoth([&](auto &set, auto &) { set.affine_image(Variable(target), form); });
      isBest = domain != Domain::Octagon || unitTerms(form) <= 1;
      break;
    }
    case 10:
      note("forget", Variable(target));
      call(kildall_state_forget, state, &target, 1);
      onBoth([&](auto &set, auto &) { set.unconstrain(Variable(target)); });
      break;
    case 11:
      note("meet", otherIndex);
      call(kildall_state_meet, state, other);
      onBoth([](auto &set, auto &with) { set.intersection_assign(with); });
      break;
    case 12 ... 14:
      note("join", otherIndex);
      call(kildall_state_join, state, other, nullptr);
      onBoth([](auto &set, auto &with) { set.upper_bound_assign(with); });
      break;
    default: {
      note("widen", otherIndex);
      call(kildall_state_widen, state, other);
      const C_Polyhedron old = reference;
      onBoth([](auto &set, auto &with) { set.upper_bound_assign(with); });
      widen(reference, old);
      // Widening is not monotone, so that a tighter argument may give a looser result.
      isBest = false;
    }
    }
    reference = abstracted(reference);
    const C_Polyhedron ours = polyhedronOf(state);
    require(coversIntegers(ours, exact), "an integer point was lost");
    require(!isBest || reference.contains(ours), "the state is looser than PPL's");
    query(index, ours, otherIndex);
    if (ours.is_empty() || !isBest)
      restart(index, ours.is_empty() ? C_Polyhedron(variableCount) : ours);
  }

private:
  const Domain domain;
  std::mt19937 random;
  Tally &tally;
  Session call;
  kildall_problem problem;
  kildall_state states[stateCount];
  std::vector<C_Polyhedron> references;
  std::ostringstream history;

  unsigned below(unsigned end) { return unsigned(random() % end); }
  int between(int least, int most) { return least + int(below(unsigned(most - least + 1))); }

  template <class... Words> void note(const Words &...words) {
    using namespace ppl::IO_Operators;
    ((history << words << ' '), ...);
    history << '\n';
  }

  void require(bool holds, const char *complaint) const {
    if (!holds)
      bench::fail(history.str() + complaint);
  }

  Linear_Expression randomForm() {
    Linear_Expression form(between(-6, 9));
    for (int terms = between(1, 2) + (below(5) == 0); terms > 0; --terms)
      form += (below(2) ? 1 : -1) * (below(6) ? 1 : between(2, 3)) * Variable(below(variableCount));
    form.set_space_dimension(variableCount);
    return form;
  }

  /// The number of terms if all coefficients are 1 or -1, else more than there can be.
  static unsigned unitTerms(const Linear_Expression &form) {
    unsigned count = 0;
    for (auto term = form.begin(); term != form.end(); ++term)
      count += abs(*term) == 1 ? 1 : variableCount + 1;
    return count;
  }

  /// The best that PPL's counterpart of our domain makes of a set.
  C_Polyhedron abstracted(const C_Polyhedron &set) const {
    if (domain == Domain::Octagon)
      return C_Polyhedron(ppl::Octagonal_Shape<mpq_class>(set));
    return domain == Domain::Karr ? affineHull(set) : set;
  }

  void widen(C_Polyhedron &joined, const C_Polyhedron &old) const {
    if (domain == Domain::Polyhedra)
      joined.H79_widening_assign(old);
    if (domain == Domain::Octagon) {
      ppl::Octagonal_Shape<mpq_class> octagon(joined);
      octagon.BHMZ05_widening_assign(ppl::Octagonal_Shape<mpq_class>(old));
      joined = C_Polyhedron(octagon);
    }
  }

  kildall_state top() const {
    return call.get<kildall_state>(kildall_state_new, problem, KILDALL_EXTREME_TOP);
  }

  kildall_expr operation(kildall_op op, kildall_expr a, kildall_expr b) const {
    return call.get<kildall_expr>(kildall_expr_op, problem, op, a, b, 0);
  }

  kildall_expr constant(const ppl::Coefficient &value) const {
    constexpr long base = 1L << 62;
    if (value.fits_slong_p())
      return call.get<kildall_expr>(kildall_expr_constant, problem, KILDALL_TYPE_INT,
                                    value.get_si());
    return operation(KILDALL_OP_ADD,
                     operation(KILDALL_OP_MUL, constant(value / base), constant(base)),
                     constant(value % base));
  }

  kildall_expr expression(const Linear_Expression &form) const {
    kildall_expr sum = constant(form.inhomogeneous_term());
    for (auto term = form.begin(); term != form.end(); ++term)
      sum =
          operation(KILDALL_OP_ADD, sum,
                    operation(KILDALL_OP_MUL, constant(*term), kildall_expr(term.variable().id())));
    return sum;
  }

  void assume(kildall_state state, const ppl::Constraint &constraint) const {
    const kildall_expr form = expression(Linear_Expression(constraint.expression()));
    call(kildall_state_assume, state,
         operation(constraint.is_equality() ? KILDALL_OP_EQ : KILDALL_OP_GE, form, constant(0)));
  }

  C_Polyhedron polyhedronOf(kildall_state state) const {
    C_Polyhedron set(variableCount);
    const kildall_constraint_fn add = [](void *set, const kildall_constraint *constraint) {
      Linear_Expression slack(ppl::Coefficient(constraint->decimals[constraint->count]));
      for (size_t term = 0; term < constraint->count; ++term)
        slack -=
            ppl::Coefficient(constraint->decimals[term]) * Variable(constraint->variables[term]);
      static_cast<C_Polyhedron *>(set)->add_constraint(constraint->is_equality ? slack == 0
                                                                               : slack >= 0);
      return 0;
    };
    call(kildall_state_constraints, state, add, &set);
    return set;
  }

  /// Gives both sides the same state.
  void restart(unsigned index, const C_Polyhedron &set) {
    call(kildall_state_free, states[index]);
    states[index] = top();
    references[index] = set;
    for (const ppl::Constraint &constraint : set.constraints())
      assume(states[index], constraint);
    note("  restart at", set);
  }

  /// The bounds of a random form, and the order.
  void query(unsigned index, const C_Polyhedron &ours, unsigned otherIndex) {
    const Linear_Expression form = randomForm();
    kildall_facts facts;
    call(kildall_state_facts, states[index], expression(form), &facts, sizeof facts);
    const peer::Range range = rangeOf(facts);
    C_Polyhedron within(variableCount, facts.has_value ? ppl::UNIVERSE : ppl::EMPTY);
    if (facts.has_min)
      within.add_constraint(form >= ppl::Coefficient(range.lower));
    if (facts.has_max)
      within.add_constraint(form <= ppl::Coefficient(range.upper));
    require(coversIntegers(within, ours), "the bounds of a form leave out a value");
    tally.add(range, references[index].is_empty() ? peer::Range::none()
                                                  : peer::rangeOf(references[index], form));

    const C_Polyhedron other = polyhedronOf(states[otherIndex]);
    if (call.get<uint32_t>(kildall_state_leq, states[index], states[otherIndex]))
      require(coversIntegers(other, ours),
              "a state is said to lie below one that lacks a point of it");
    else // A polyhedron's constraints are rounded on their way out, and so may say more than it
         // knows.
      require(domain == Domain::Polyhedra || !other.contains(ours), "an inclusion was missed");
  }
};

void compare(Domain domain, const char *name) {
  const std::string label = std::string("sequences/") + name;
  if (!bench::wanted(label))
    return;
  Tally tally;
  const unsigned count = unsigned(bench::rounds(1)) * sequenceCount;
  for (unsigned seed = 0; seed < count; ++seed) {
    Sequence sequence(domain, name, seed, tally);
    for (unsigned step = 0; step < sequenceLength; ++step)
      sequence.step();
  }
  bench::Row row(label);
  tally.report(row.set("operations", count * sequenceLength));
  row.print();
}

} // namespace

void compareSequences() {
  compare(Domain::Octagon, "octagon");
  compare(Domain::Polyhedra, "polyhedra");
  compare(Domain::Karr, "karr");
}
