// Mutations that know the lines of a problem file, beside libFuzzer's own on its bytes.
#include <cstring>

#include "../grammar.h"

namespace {

std::string new_file(Choices &choices) {
  const auto family =
      choices.among({Grammar::NUMBERS, Grammar::NUMBERS, Grammar::NUMBERS, Grammar::BITS, Grammar::FINITE});
  return Grammar(choices, family, choices.one_in(3)).file();
}

void replace_rest_of_line(std::string &text, size_t start, const std::string &rest) {
  text.replace(start, text.find('\n', start) - start, rest);
}

void mutate(std::string &text, Choices &choices) {
  const auto has = [&](const char *part) { return text.find(part) != text.npos; };
  Grammar grammar(choices,
                  has("bits m")    ? Grammar::BITS
                  : has("finite(") ? Grammar::FINITE
                                   : Grammar::NUMBERS,
                  has("proc "));
  const size_t at = choices.below(text.size() + 1);
  const size_t line = at == 0 ? 0 : text.rfind('\n', at - 1) + 1;
  const auto replace_after = [&](const char *mark, size_t from, const char *pattern) {
    const size_t found = text.find(mark, from);
    if (found != text.npos) replace_rest_of_line(text, found + strlen(mark), grammar.expand(pattern));
  };
  switch (choices.below(8)) {
  case 0: text.insert(line, grammar.expand("$L\n")); break;
  case 1: text.insert(line, grammar.expand("option $O\n")); break;
  case 2: replace_rest_of_line(text, line, ""); break;
  case 3:
    if (has("domain ")) replace_after("domain ", 0, "$D");
    else text += grammar.expand("\ndomain $D\n");
    break;
  case 4: replace_after(" : ", line, "$t"); break;
  case 5: replace_after(":= ", line, "$e"); break;
  case 6: replace_after(": ", line, "$S"); break;
  default:
    if (const size_t digit = text.find_first_of("0123456789", at); digit != text.npos)
      text.replace(digit, text.find_first_not_of("0123456789", digit) - digit, grammar.expand("$l"));
  }
}

} // namespace

std::string seeded_input(uint64_t seed) {
  Choices choices(seed);
  std::string text = new_file(choices);
  if (choices.one_in(2)) mutate(text, choices);
  if (choices.one_in(4)) {
    const size_t at = choices.below(text.size());
    text[at] = char(choices.byte());
  }
  return text;
}

#ifdef WITH_LIBFUZZER
extern "C" size_t LLVMFuzzerMutate(uint8_t *data, size_t size, size_t capacity);

extern "C" size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t capacity, unsigned seed) {
  Choices choices(seed);
  if (choices.one_in(3)) return LLVMFuzzerMutate(data, size, capacity);
  std::string text(reinterpret_cast<char *>(data), size);
  if (choices.one_in(8)) text = new_file(choices);
  else mutate(text, choices);
  return text.copy(reinterpret_cast<char *>(data), capacity);
}
#endif
