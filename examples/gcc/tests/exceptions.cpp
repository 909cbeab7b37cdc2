// Code with many exception edges: destructors, handlers, rethrows and the standard library's own.
#include <map>
#include <memory>
#include <stdexcept>
#include <string>
#include <vector>

long divide(const std::vector<long> &values, const long *divisor) {
  long sum = 0;
  for (size_t index = 0;; ++index) {
    try {
      if (*divisor == 0)
        throw std::domain_error("no divisor for item " + std::to_string(index));
      sum += values.at(index) / *divisor;
    } catch (const std::out_of_range &) {
      return sum;
    }
  }
}

double tally(const std::vector<std::string> &words, std::map<std::string, double> &totals) {
  double largest = 0;
  std::vector<std::unique_ptr<std::string>> rejected;
  for (const std::string &word : words) {
    try {
      const size_t colon = word.find(':');
      const double total = totals[word.substr(0, colon)] += std::stod(word.substr(colon + 1));
      largest = total > largest ? total : largest;
    } catch (const std::invalid_argument &error) {
      rejected.push_back(std::make_unique<std::string>(word + error.what()));
    } catch (...) {
      totals.clear();
      throw;
    }
  }
  return largest - double(rejected.size());
}

#ifdef __x86_64__
// Compiled code seldom expects a register to survive a throw that clobbers it. Here r10 is live
// into the cleanup, and must not cross the exception edge.
struct ReadsScratchRegister {
  ~ReadsScratchRegister() {
    register long scratch __asm__("r10");
    __asm__ volatile("" : : "r"(scratch));
  }
};

[[noreturn]] void serve(void (*step)()) {
  const ReadsScratchRegister cleanup;
  for (;;)
    step();
}
#endif
