# Every .c and .cpp file here and in examples/c and examples/cpp is a program that passes by exiting
# with 0. Each runs in the repository's root: plainly, under Valgrind, and with ASan and UBSan.
enable_language(CXX)
set(CMAKE_C_STANDARD 99)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_EXTENSIONS OFF)
add_compile_options(-g1 -Wall -Wextra -Wpedantic -Wshadow -Werror)

find_program(KILDALL_VALGRIND valgrind)
set(valgrind "${KILDALL_VALGRIND}" --quiet --error-exitcode=1)

include(CheckCSourceCompiles)
set(sanitize -fsanitize=address,undefined -fno-sanitize-recover=all)
set(CMAKE_REQUIRED_LINK_OPTIONS ${sanitize})
check_c_source_compiles("int main(void) { return 0; }" KILDALL_HAS_SANITIZERS)
if(NOT KILDALL_VALGRIND OR NOT KILDALL_HAS_SANITIZERS)
  message(STATUS "Valgrind or the sanitizers' runtime is missing; the tests that need it are left out")
endif()

function(add_check name label)
  add_test(NAME ${name} COMMAND ${ARGN} WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}")
  set_tests_properties(${name} PROPERTIES LABELS ${label} TIMEOUT 600)
endfunction()

# Further arguments are flags for the compiler and the linker.
function(add_program name label source library)
  add_executable(${name} "${source}")
  target_compile_options(${name} PRIVATE ${ARGN})
  target_link_options(${name} PRIVATE ${ARGN})
  target_link_libraries(${name} PRIVATE ${library})
  add_check(${name} ${label} ${name})
endfunction()

file(GLOB drivers CONFIGURE_DEPENDS *.c *.cpp ../examples/c/*.c ../examples/cpp/*.cpp)
foreach(source IN LISTS drivers)
  cmake_path(GET source FILENAME name)
  string(REPLACE "." "_" name "${name}")
  add_program(${name} plain "${source}" kildall::kildall)
  if(KILDALL_HAS_SANITIZERS)
    add_program(${name}.asan asan "${source}" kildall::kildall ${sanitize})
  endif()
  if(KILDALL_VALGRIND)
    add_check(${name}.valgrind valgrind
      ${valgrind} --leak-check=full --errors-for-leak-kinds=all --show-leak-kinds=all $<TARGET_FILE:${name}>)
  endif()
endforeach()
