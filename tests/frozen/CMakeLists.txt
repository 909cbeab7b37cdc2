# Each folder here is a release: its headers, and programs written against them. The .c files of a release make one
# program, and its .cpp files another. See "What is kept for good" in docs/architecture.md.
set(CMAKE_C_STANDARD 99)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_EXTENSIONS OFF)
add_compile_options(-Wall -Wextra -Wpedantic -Wshadow -Werror)
find_program(KILDALL_VALGRIND valgrind)

function(add_frozen_check name)
  add_test(NAME ${name} COMMAND ${ARGN} WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}")
  set_tests_properties(${name} PROPERTIES LABELS frozen TIMEOUT 600)
endfunction()

# `headers` is searched before the library's own folder. Further arguments are the sources.
function(add_frozen_program name headers library)
  add_executable(${name} ${ARGN})
  target_include_directories(${name} BEFORE PRIVATE "${headers}")
  target_link_libraries(${name} PRIVATE ${library})
  add_frozen_check(${name} ${name})
endfunction()

file(GLOB frozen_headers CONFIGURE_DEPENDS */include/kildall.h)
foreach(header IN LISTS frozen_headers)
  cmake_path(GET header PARENT_PATH headers)
  cmake_path(GET headers PARENT_PATH folder)
  cmake_path(GET folder FILENAME release)
  foreach(language c cpp)
    file(GLOB sources CONFIGURE_DEPENDS "${folder}/*.${language}")
    if(NOT sources)
      continue()
    endif()
    set(name frozen.${release}.${language})
    add_frozen_program(${name}.static "${headers}" kildall::kildall ${sources})
    add_frozen_program(${name}.shared "${headers}" kildall::shared ${sources})
    add_frozen_program(${name}.current "${PROJECT_SOURCE_DIR}/include" kildall::kildall ${sources})
    # A library that reads past the end of an old struct may still give the right answer.
    if(KILDALL_VALGRIND)
      add_frozen_check(${name}.valgrind "${KILDALL_VALGRIND}" --quiet --error-exitcode=1 --leak-check=full
        --errors-for-leak-kinds=all --show-leak-kinds=all $<TARGET_FILE:${name}.static>)
    endif()
  endforeach()
  add_frozen_check(frozen.${release}.every_function_is_called
    sh c_tests/link/symbols.sh --header "${header}" called $<TARGET_FILE:frozen.${release}.c.shared>)
  add_frozen_check(frozen.${release}.header python3 tests/frozen/compare_headers.py "${header}" include/kildall.h)
endforeach()
