# The pass plugin. It needs only Kildall's public header and LLVM 19's headers: `opt` brings the rest.
find_program(KILDALL_LLVM_CONFIG llvm-config-19 REQUIRED)
foreach(query includedir bindir libfiles)
  execute_process(COMMAND "${KILDALL_LLVM_CONFIG}" --${query} OUTPUT_VARIABLE llvm_${query}
    OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
endforeach()

add_library(kildall-llvm-analyses STATIC
  Check.cpp
  Condense.cpp
  Describe.cpp
  Expressions.cpp
  Facts.cpp
  Fold.cpp
  Poison.cpp
  Ranges.cpp
  Translator.cpp
  WholeProgram.cpp
  WrittenGlobals.cpp)
target_compile_features(kildall-llvm-analyses PUBLIC cxx_std_17)
target_include_directories(kildall-llvm-analyses PUBLIC .)
target_include_directories(kildall-llvm-analyses SYSTEM PUBLIC "${llvm_includedir}")
target_compile_options(kildall-llvm-analyses PUBLIC -fPIC -fvisibility=hidden -fno-exceptions -fno-rtti
  -Wall -Wextra $<$<BOOL:${KILDALL_BUILD_TESTS}>:-Werror> $<$<CONFIG:>:-O1>)
target_link_libraries(kildall-llvm-analyses PUBLIC kildall::kildall)

add_library(kildall-llvm MODULE FunctionPasses.cpp ModulePasses.cpp Passes.cpp Plugin.cpp)
target_link_libraries(kildall-llvm PRIVATE kildall-llvm-analyses)
target_link_options(kildall-llvm PRIVATE LINKER:--gc-sections)
set_target_properties(kildall-llvm PROPERTIES PREFIX "" LIBRARY_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}")

if(KILDALL_BUILD_TESTS)
  add_subdirectory(tests)
endif()
