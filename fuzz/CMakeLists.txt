# Short seeded runs of both fuzzers, and the trials of the limits, against the library as it is built.
# It is added from c_tests, whose flags and functions it uses. `make fuzz` is the long run.
# Compiling them takes longer than running them.
add_compile_options(-O0)
add_library(fuzz_common OBJECT seeded.cpp grammar.cpp)
target_link_libraries(fuzz_common PUBLIC kildall::kildall)

foreach(name file api)
  file(GLOB sources CONFIGURE_DEPENDS ${name}/*.cpp)
  add_executable(fuzz_${name} ${sources})
  target_link_libraries(fuzz_${name} PRIVATE fuzz_common)
  # The sanitizers' allocator finds leaks and double frees in the library too.
  target_link_options(fuzz_${name} PRIVATE ${sanitize})
endforeach()
add_check(fuzz.file fuzz fuzz_file 1 1000)
add_check(fuzz.api fuzz fuzz_api 1 500)

if(CMAKE_SYSTEM_NAME STREQUAL Linux)
  file(GLOB sources CONFIGURE_DEPENDS limits/*.cpp)
  add_executable(limits ${sources})
  target_link_libraries(limits PRIVATE kildall::kildall)
  target_link_options(limits PRIVATE LINKER:--wrap=malloc,--wrap=calloc,--wrap=realloc,--wrap=free)
  add_check(limits.refusal limits limits refusal)
  # A debug build has larger frames, and would take minutes.
  if(KILDALL_PROFILE STREQUAL release)
    add_check(limits.stack limits limits
      "depth: interval" "depth: octagon" "depth: collecting" "length: interval")
    add_check(limits.memory limits limits budget "scarce: bits" "scarce: interval," "scarce: file")
    add_check(limits.divergence limits limits
      "divergence: counter, polyhedra, solution lfp" "divergence: counter, interval, strings:60000, widened")
  endif()
endif()
