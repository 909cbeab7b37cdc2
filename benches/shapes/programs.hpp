// Problem files of any size, in the shapes that generated code has.
#pragma once

#include <algorithm>
#include <random>
#include <sstream>
#include <string>

namespace shapes {

/// Collects the lines of a problem file.
class Text {
public:
  template <class... Parts> void line(const Parts &...parts) { (out << ... << parts) << '\n'; }
  template <class... Parts> void declare(const Parts &...names) { line("var ", names..., " : i32"); }
  /// From `least` to `most`.
  unsigned pick(unsigned least, unsigned most) { return least + random() % (most - least + 1); }
  std::string str() const { return out.str(); }

private:
  std::ostringstream out;
  std::mt19937 random{1};
};

/// Units in a row, each a diamond or a counted loop that uses the last value.
inline void ssa(Text &t, unsigned n) {
  t.declare("x0 p");
  t.line("entry B0\nB0: x0 := p & 255");
  for (unsigned k = 0, next = 1; k < n; ++k, ++next) {
    t.declare("x", next, " a", k, " b", k);
    if (k % 4) {
      t.line("B", k, " -> T", k, ": assume x", k, " < ", k % 50);
      t.line("B", k, " -> F", k, ": assume x", k, " >= ", k % 50);
      t.line("T", k, ": a", k, " := nsw(x", k, " + 1)\nF", k, ": b", k, " := x", k, " & 127");
      t.line("T", k, " -> B", next, ": x", next, " := a", k);
      t.line("F", k, " -> B", next, ": x", next, " := b", k);
    } else {
      t.line("B", k, " -> H", k, ": a", k, " := 0");
      t.line("H", k, " -> L", k, ": assume a", k, " < x", k);
      t.line("L", k, ": b", k, " := nsw(a", k, " + 1); assert a", k, " >= 0");
      t.line("L", k, " -> H", k, ": a", k, " := b", k);
      t.line("H", k, " -> B", next, ": assume a", k, " >= x", k, "; x", next, " := a", k);
    }
  }
}

inline void ssaInt(Text &t, unsigned n) {
  ssa(t, n);
  t.line("var unused : int");
}

inline void ssaBoundary(Text &t, unsigned n) {
  ssa(t, n);
  t.line("boundary *: assume p >= 0");
}

inline void ssaProc(Text &t, unsigned n) {
  t.line("proc main()\nexit B", n);
  ssa(t, n);
}

/// All of it as the body of one more loop.
inline void ssaLoop(Text &t, unsigned n) {
  t.line("boundary *: p := 0");
  ssa(t, n);
  t.line("B", n, " -> B0: p := p + 1");
}

/// A dispatch loop in which each case has a temporary of its own.
inline void switchTmp(Text &t, unsigned n) {
  t.declare("op pc acc");
  t.line("entry S\nS -> H: pc := 0; acc := 0\nH: op := ?\nH -> X: assume op < 0");
  for (unsigned k = 0; k < n; ++k) {
    t.declare("t", k);
    t.line("H -> C", k, ": assume op == ", k, "\nC", k, " -> H");
    t.line("C", k, ": t", k, " := acc & 255; acc := t", k, " + ", k % 9, "; pc := nsw(pc + 1)");
  }
}

inline void switchInit(Text &t, unsigned n) {
  switchTmp(t, n);
  for (unsigned k = 0; k < n; ++k)
    t.line("S: t", k, " := 0");
}

/// No loop, so the join differs from each of its edges in all variables but one.
inline void switchJoin(Text &t, unsigned n) {
  t.declare("op");
  t.line("entry S");
  for (unsigned k = 0; k < n; ++k) {
    t.declare("t", k);
    t.line("S: t", k, " := 0\nS -> X: assume op == ", k, "; t", k, " := 1\nX: assert t", k, " <= 1");
  }
}

/// An else-if chain on one variable, joined at the end.
inline void elseif(Text &t, unsigned n) {
  t.declare("c r");
  t.line("entry B0\nB", n, " -> X");
  for (unsigned k = 0; k < n; ++k) {
    t.line("B", k, " -> X: assume c == ", 3 * k, "; r := ", 7 * k % 1000);
    t.line("B", k, " -> B", k + 1, ": assume c != ", 3 * k);
  }
}

/// A scanner of gotos. Each state leads to the next and to two others, earlier ones if `onlyBack`.
inline void scanner(Text &t, unsigned n, bool onlyBack) {
  t.declare("c pos tok");
  t.line("entry S\nS -> Q0: pos := 0; tok := 0");
  for (unsigned k = 0; k < n; ++k) {
    t.line("Q", k, ": c := ?; pos := nsw(pos + 1)");
    if (k % 5 == 0)
      t.line("Q", k, ": tok := ", k % 100);
    for (unsigned choice = 0; choice < 3; ++choice)
      t.line("Q", k, " -> Q", choice ? t.pick(0, onlyBack ? k : n - 1) : (k + 1) % n,
             ": assume c == ", 97 + choice);
  }
}

inline void lexer(Text &t, unsigned n) { scanner(t, n, false); }
inline void lexerBack(Text &t, unsigned n) { scanner(t, n, true); }

/// The same scanner as a compiler has it after mem2reg.
inline void lexerSsa(Text &t, unsigned n) {
  for (unsigned k = 0; k < n; ++k)
    t.declare("c", k, " pos", k, " next", k);
  t.line("entry S\nS -> Q0: pos0 := 0");
  for (unsigned k = 0; k < n; ++k) {
    t.line("Q", k, ": c", k, " := ?; next", k, " := nsw(pos", k, " + 1)");
    for (unsigned choice = 0; choice < 3; ++choice) {
      const unsigned to = choice ? t.pick(0, n - 1) : (k + 1) % n;
      t.line("Q", k, " -> Q", to, ": assume c", k, " == ", 97 + choice, "; pos", to, " := next", k);
    }
  }
}

inline void beginProcedure(Text &t, unsigned k) {
  k ? t.line("proc f", k, "(a) -> r") : t.line("proc main() -> r");
  t.line("var a r i : i32\nentry E", k, "\nexit X", k);
}

inline void zeroedGlobals(Text &t, unsigned count) {
  for (unsigned k = 0; k < count; ++k) {
    t.declare("g", k);
    t.line("boundary *: g", k, " := 0");
  }
}

/// A main in SSA form that calls one leaf n times.
inline void ssaCalls(Text &t, unsigned n) {
  t.line("proc main()\nentry B0\nexit B", n, "\nvar x0 : i32\nB0: x0 := 0");
  for (unsigned k = 0; k < n; ++k) {
    t.declare("x", k + 1);
    t.line("B", k, " -> B", k + 1, ": x", k + 1, " := call f1(x", k, " & 7)");
  }
  beginProcedure(t, 1);
  t.line("E1 -> X1: r := a + 1");
}

/// A main that calls n leaves, each of which sets a global of its own.
inline void flatGlobals(Text &t, unsigned n) {
  zeroedGlobals(t, n + 1);
  beginProcedure(t, 0);
  t.line("E0 -> M1\nM", n + 1, " -> X0");
  for (unsigned k = 1; k <= n; ++k)
    t.line("M", k, " -> M", k + 1, ": r := call f", k, "(", k, ")");
  for (unsigned k = 1; k <= n; ++k) {
    beginProcedure(t, k);
    t.line("E", k, " -> X", k, ": r := a + 1; g", k, " := a");
  }
}

/// Each procedure has a loop, sets a global and calls three later ones; one in ten calls back.
inline void recGlobals(Text &t, unsigned n) {
  zeroedGlobals(t, n / 10);
  for (unsigned k = 0; k < n; ++k) {
    const bool calls = 2 * k + 2 < n, callsBack = k > 1 && t.pick(0, 9) == 0;
    beginProcedure(t, k);
    t.line("E", k, " -> X", k, ": r := 0\nE", k, " -> H", k, ": assume a >= 0; i := 0; r := 0");
    t.line("H", k, " -> H", k, ": assume i < 10; i := i + 1",
           calls ? "; r := call f" + std::to_string(2 * k + 1) + "(i)" : "");
    const unsigned third = callsBack ? t.pick(1, k) : std::min(n - 1, t.pick(k + 1, n));
    t.line("H", k, " -> X", k, ": assume i >= 10; g", k % (n / 10), " := ", k % 5,
           calls ? "; r := call f" + std::to_string(2 * k + 2) + "(" + std::to_string(k % 7) +
                       "); r := call f" + std::to_string(third) + "(r)"
                 : "; r := a & 15");
  }
}

using Shape = void (*)(Text &, unsigned);

inline std::string program(Shape shape, unsigned n) {
  Text text;
  shape(text, n);
  return text.str();
}

} // namespace shapes
