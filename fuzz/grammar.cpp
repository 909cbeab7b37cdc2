#include "grammar.h"

std::string Grammar::file() {
  const std::string type = expand("$t");
  const bool has_variables = family == NUMBERS;
  if (has_variables && !has_procedures && choices.one_in(4)) return ssa_file(type);
  std::string text = expand("domain $D\n");
  if (has_variables) text += "var x y z : " + type + expand("\nvar w : $t\n");
  if (!has_variables && choices.one_in(3)) text += "direction backward\n";
  for (uint32_t count = choices.below(3); count > 0; count--) text += expand("option $O\n");
  if (has_procedures) text += "proc main()\n";
  text += expand("entry A\nexit D\nA -> B: $S\nB -> C: $S\nC -> D: $S\n");
  for (uint32_t count = choices.below(5); count > 0; count--) text += expand("$L\n");
  if (!has_procedures) return text;
  is_in_callee = true;
  text += has_variables ? "proc f(x) -> y\nvar x y : " + type + "\n" : "proc f()\n";
  text += expand("entry P\nexit R\nP -> Q: $S\nQ -> R: $S\n");
  for (uint32_t count = choices.below(3); count > 0; count--) text += expand("$L\n");
  return text;
}

// Intervals on SSA form have a solver of their own. Here `x` is never assigned, and `y` and `z` are phis of the loop.
std::string Grammar::ssa_file(const std::string &type) {
  std::string text = "domain interval\nvar x y z w u : " + type;
  text += expand("\nentry A\nexit D\nA -> B: y, z := $l, x\nB: w := $e\nB -> C: assume $c\nC: u := $e; assert $c\n"
                 "C -> B: assume $c; y, z := u, $e\nB -> D: assume $c\nD: assert $c\n");
  for (uint32_t count = choices.below(4); count > 0; count--)
    text += expand(choices.among({"C -> D: assume $c\n", "C -> C: assume $c\n", "D -> C\n", "D -> B: y, z := w, y\n",
                                  "B -> B: assume $c; y, z := y + 1, $e\n", "C: assume $c\n", "option $O\n"}));
  return text;
}

std::string Grammar::expand(const char *pattern, int depth) {
  std::string text;
  for (; *pattern; pattern++) {
    if (*pattern == '$') text += expand(rule(*++pattern, depth), depth + 1);
    else text += *pattern;
  }
  return text;
}

const char *Grammar::rule(char symbol, int depth) {
  switch (symbol) {
  case 'D': return domain();
  case 'L':
    if (!choices.one_in(8)) return choices.among({"$N -> $N: $S", "$N -> $N: $S", "$N: $S", "$N -> $N"});
    return choices.among({"$N = join($N, $N)", "$N = meet($N, $N): $s", "boundary *: $s", "boundary $N: $s", "entry $N",
                          "exit $N", "skip node", "skip edge", "root main f", "node E", "option $O"});
  case 'O':
    if (has_procedures && !choices.one_in(3))
      return choices.among({"calls functional", "calls strings:$k", "calls insensitive", "max-contexts $k"});
    return choices.among({"solution lfp", "solution widened", "solution jop", "solution gfp", "strategy kleene",
                          "widening-delay $k", "narrowing-passes $k", "thresholds $l,-$l", "thresholds none",
                          "widening-points $N", "size-limit $k", "forget-dead true", "seed-every-node true",
                          "partitions $k"});
  case 'N': return is_in_callee ? choices.among({"P", "Q", "R"}) : choices.among({"A", "B", "C", "D"});
  case 'S': return choices.among({"$s", "$s", "$s; $s", "$s; $s; $s"});
  case 's': return statement();
  case 'c':
    if (depth < 6 && choices.one_in(4)) return choices.among({"($c and $c)", "($c or $c)", "not ($c)", "?", "true"});
    if (choices.one_in(24))
      return choices.among({"signed_overflow($v + $e)", "signed_overflow($e - $v)", "signed_overflow($v * $e)",
                            "unsigned_overflow($e + $v)", "unsigned_overflow($v - $e)", "unsigned_overflow($v * $e)"});
    return choices.among({"$v < $e", "$v <= $e", "$v == $e", "$v != $e", "$e >= $v", "$v + $e > $e", "w > $f"});
  case 'e': return expression(depth);
  case 'v': return choices.among({"x", "y", "z"});
  case 't': return choices.among({"int", "int", "int", "i8", "u8", "i32", "u32", "i64", "u64", "i5", "u63", "u4"});
  case 'l':
    if (!choices.one_in(24)) return choices.among({"0", "1", "1", "2", "3", "4", "7", "10"});
    return choices.among({"63", "64", "127", "255", "4095", "0x7FFFFFFF", "0xFFFFFFFF", "0x4000000000000000",
                          "0x7FFFFFFFFFFFFFFF", "0x8000000000000000", "0xFFFFFFFFFFFFFFFF",
                          "0x7FFFFFFFFFFFFFFFFFFFFFFFFFFFFFFF", "0x100000000000000000000000000000000"});
  case 'f': return choices.among({"0", "1", "2", "3"});
  case 'm': return choices.among({"a", "b", "c", "d"});
  default: return choices.among({"0", "1", "2", "3", "5", "64", "65535", "4294967295"});
  }
}

const char *Grammar::domain() {
  if (choices.one_in(8) && family != FINITE) return choices.among({"lift($D)", "dual($D)", "product($D, $D)"});
  if (family == NUMBERS) return numeric_domain_name(choices);
  if (family == BITS)
    return choices.among({"bits may 4", "bits must 4", "bits may 65", "bits must 200", "bits may 999"});
  return choices.among({"finite(a < b < d, a < c < d)", "finite(a < b < c < d)", "dual(finite(a < b < c < d))",
                        "lift(finite(d < b < a, d < c < a))"});
}

const char *Grammar::statement() {
  if (has_procedures && choices.one_in(4)) {
    if (family == NUMBERS) return choices.among({"$v := call f($e)", "$v := call f | ?($e)", "call f($e)", "call ?()"});
    return choices.among({"call f()", "call f()", "call f | main()", "call f | ?()"});
  }
  if (family == BITS) return choices.among({"gen $f", "kill $f", "kill $f $f gen $f"});
  if (family == FINITE) return choices.among({"map _ -> $m", "map $m -> $m", "map a -> $m, _ -> d"});
  return choices.among({"$v := $e", "$v := $e", "$v := $l", "x := x + $l", "y := y - $v", "x, y := $e, $e",
                        "w := w + 1", "assume $c", "assume $c", "assert $c", "assert $t($e) >= $f"});
}

const char *Grammar::expression(int depth) {
  if (depth > 6 || !choices.one_in(2)) return choices.among({"$v", "$v", "$l"});
  if (choices.one_in(32)) return choices.among({"popcount($e)", "leading_zeros($e)", "trailing_zeros($e)"});
  return choices.among({"($e + $e)",    "($e - $e)",    "($l * $v)",
                        "($v + $l)",    "($e * $e)",    "($e / $e)",
                        "($e % $e)",    "($e << $e)",   "($e >> $e)",
                        "($e & $e)",    "($e | $e)",    "($e ^ $e)",
                        "-$v",          "~$e",          "?",
                        "min($e, $e)",  "max($e, $e)",  "select($c, $e, $e)",
                        "nsw($v + $e)", "nuw($v - $e)", "nsw($v * $e)",
                        "nuw($v << $e)"});
}
