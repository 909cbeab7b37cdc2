# Every .c and .cpp file here and in examples/c and examples/cpp is a program that passes by exiting
# with 0. Each runs in the repository's root: plainly, under Valgrind, and with ASan and UBSan.
# A .txt file of the same name is its expected output.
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
  message(WARNING "Valgrind or the sanitizers' runtime is missing; the tests that need it are left out")
endif()
if(NOT KILDALL_HAS_SANITIZERS)
  set(sanitize "")
endif()

function(add_check name label)
  add_test(NAME ${name} COMMAND ${ARGN} WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}")
  set_tests_properties(${name} PROPERTIES LABELS ${label} TIMEOUT 600)
endfunction()

# Further arguments are flags for the compiler and the linker.
function(add_program name label source library)
  add_executable(${name} ${source})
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
  list(APPEND driver_objects $<TARGET_OBJECTS:${name}>)
  cmake_path(REPLACE_EXTENSION source txt OUTPUT_VARIABLE expected)
  if(EXISTS "${expected}")
    add_check(${name}.output plain sh -c [["$0" | diff "$1" -]] $<TARGET_FILE:${name}> "${expected}")
  endif()
  if(KILDALL_HAS_SANITIZERS)
    add_program(${name}.asan asan "${source}" kildall::kildall ${sanitize})
  endif()
  if(KILDALL_VALGRIND)
    add_check(${name}.valgrind valgrind
      ${valgrind} --leak-check=full --errors-for-leak-kinds=all --show-leak-kinds=all $<TARGET_FILE:${name}>)
  endif()
endforeach()

# As LLVM's own code is usually compiled.
add_program(owners_cpp.no_exceptions asan owners.cpp kildall::kildall -fno-exceptions -fno-rtti ${sanitize})

add_custom_command(OUTPUT functions.inc
  COMMAND python3 "${CMAKE_CURRENT_SOURCE_DIR}/sweep/generate.py" "${PROJECT_SOURCE_DIR}/include/kildall.h" functions.inc
  DEPENDS sweep/generate.py ../include/kildall.h VERBATIM)
add_program(sweep asan "sweep/sweep.c;functions.inc" kildall::kildall ${sanitize})
target_include_directories(sweep PRIVATE "${CMAKE_CURRENT_BINARY_DIR}")

if(KILDALL_VALGRIND)
  add_check(threads_c.helgrind valgrind ${valgrind} --tool=helgrind $<TARGET_FILE:threads_c>)
endif()

# These two compile the same sources with the same flags as the build, so they share its cargo folder.
add_check(link.unsealed link sh c_tests/link/unsealed.sh "${KILDALL_CARGO_TARGET_DIR}" ${KILDALL_PROFILE})
add_check(route.subdirectory route sh c_tests/routes/subdirectory.sh
  "-DKILDALL_CARGO_TARGET_DIR=${KILDALL_CARGO_TARGET_DIR}" -DKILDALL_PROFILE=${KILDALL_PROFILE})

add_check(ignored_status link sh c_tests/ignored_status.sh)
add_check(link.headers link sh c_tests/link/headers.sh)
add_check(link.archive_exports link sh c_tests/link/symbols.sh exported "${archive}")
add_check(link.shared_exports link sh c_tests/link/symbols.sh exported --dynamic "${shared_library}")
add_check(link.every_function_is_called link sh c_tests/link/symbols.sh called ${driver_objects})
add_check(link.neighbour link sh c_tests/link/neighbour.sh "${archive}")
add_subdirectory(link/plugins)
add_check(link.plugins link sh c_tests/link/plugins/check.sh "${CMAKE_CURRENT_BINARY_DIR}/link/plugins")
if(KILDALL_PROFILE STREQUAL "release")
  add_check(link.size link sh c_tests/link/size.sh "${archive}")
endif()
if(KILDALL_INSTALL AND PROJECT_IS_TOP_LEVEL)
  add_check(route.install route sh c_tests/routes/installed.sh install "${PROJECT_BINARY_DIR}")
  add_check(route.cpack route sh c_tests/routes/installed.sh cpack "${PROJECT_BINARY_DIR}")
  # cpack brings the whole build up to date first.
  set_tests_properties(route.cpack PROPERTIES RUN_SERIAL ON)
endif()
add_check(route.fetch route sh c_tests/routes/fetch.sh)
add_check(route.cargo route sh c_tests/routes/cargo.sh)
add_check(route.pip route sh c_tests/routes/pip.sh "${KILDALL_CARGO_TARGET_DIR}" ${KILDALL_PROFILE})
add_check(samples docs python3 c_tests/samples.py "${PROJECT_BINARY_DIR}")
# The longest start first.
set_tests_properties(route.cargo route.fetch route.pip PROPERTIES COST 100)

add_subdirectory(../tests/frozen "${PROJECT_BINARY_DIR}/frozen")
add_subdirectory(../fuzz "${PROJECT_BINARY_DIR}/fuzz")
