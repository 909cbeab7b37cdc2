#include "rows.hpp"

int main(int argc, char **argv) {
  const std::vector<std::string> paths(argv + 1, argv + argc);
  writtenGlobalsRows(paths);
  constantsRow(paths);
}
