// The rows on problems with procedures. Each takes the paths of the corpus's programs.
#pragma once

#include <string>
#include <vector>

/// The functional method beside per-function solves and at ten times the size, and what it gains.
void writtenGlobalsRows(const std::vector<std::string> &paths);

/// Whole-program constants by each method, beside LLVM's ipsccp.
void constantsRow(const std::vector<std::string> &paths);
