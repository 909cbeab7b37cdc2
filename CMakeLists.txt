cmake_minimum_required(VERSION 3.21...3.31)

file(STRINGS Cargo.toml version_line REGEX "^version = " LIMIT_COUNT 1)
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version_line}")
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS Cargo.toml)
project(kildall VERSION ${version} LANGUAGES C
  DESCRIPTION "Data-flow analysis and abstract interpretation for compilers")

option(KILDALL_BUILD_TESTS "Build the C and C++ drivers and examples" ${PROJECT_IS_TOP_LEVEL})
option(KILDALL_BUILD_LLVM "Build the LLVM pass plugin" OFF)
option(KILDALL_BUILD_GCC "Build the GCC plugin" OFF)
option(KILDALL_INSTALL "Add the rules that install and pack the library" ${PROJECT_IS_TOP_LEVEL})
set(KILDALL_PROFILE release CACHE STRING "The cargo profile: release, or dev for a quick build")
set(KILDALL_RUST_TARGET "" CACHE STRING "The Rust target triple when cross-compiling")
set(KILDALL_CARGO_TARGET_DIR "${PROJECT_BINARY_DIR}/cargo" CACHE PATH "Cargo's target folder")

find_program(KILDALL_CARGO cargo HINTS "$ENV{CARGO_HOME}/bin" "$ENV{HOME}/.cargo/bin" NO_CMAKE_FIND_ROOT_PATH)
if(NOT KILDALL_CARGO)
  message(FATAL_ERROR "Building Kildall from source takes Rust 1.95 or later, but cargo was not found. "
    "Install Rust, or use a built Kildall through find_package(kildall).")
endif()

include(cmake/kildall-targets.cmake)
kildall_import("${PROJECT_SOURCE_DIR}/include" "${PROJECT_BINARY_DIR}" ${PROJECT_VERSION_MAJOR} GLOBAL)
get_target_property(archive kildall::kildall IMPORTED_LOCATION)
get_target_property(shared_library kildall::shared IMPORTED_LOCATION)
set(shared_link "${PROJECT_BINARY_DIR}/libkildall${CMAKE_SHARED_LIBRARY_SUFFIX}")

# Sealing takes GNU binutils. CMake's own choice is theirs only with GCC; with Clang the PATH is a better guess.
set(binutils "")
if(CMAKE_C_COMPILER_ID STREQUAL "GNU")
  set(binutils "LD=${CMAKE_LINKER}" "NM=${CMAKE_NM}" "OBJCOPY=${CMAKE_OBJCOPY}" "AR=${CMAKE_AR}")
endif()

# This runs at every build, because only cargo knows what the library depends on.
add_custom_target(kildall_library ALL
  COMMAND "${CMAKE_COMMAND}" -E env ${binutils} "CARGO=${KILDALL_CARGO}"
    "KILDALL_PROFILE=${KILDALL_PROFILE}" "KILDALL_RUST_TARGET=${KILDALL_RUST_TARGET}"
    "CARGO_TARGET_DIR=${KILDALL_CARGO_TARGET_DIR}" --unset=MAKEFLAGS
    sh "${PROJECT_SOURCE_DIR}/scripts/library.sh" "${PROJECT_BINARY_DIR}"
  BYPRODUCTS "${archive}" "${shared_library}" "${shared_link}"
  COMMENT "Building Kildall with cargo"
  USES_TERMINAL VERBATIM)
add_dependencies(kildall::kildall kildall_library)
add_dependencies(kildall::shared kildall_library)

if(KILDALL_INSTALL)
  include(cmake/install.cmake)
endif()

if(KILDALL_BUILD_TESTS OR KILDALL_BUILD_LLVM)
  enable_testing()
endif()
if(KILDALL_BUILD_TESTS)
  add_subdirectory(c_tests)
endif()
if(KILDALL_BUILD_LLVM)
  enable_language(CXX)
  add_subdirectory(examples/llvm)
endif()
if(KILDALL_BUILD_GCC)
  enable_language(CXX)
  add_subdirectory(examples/gcc)
endif()
