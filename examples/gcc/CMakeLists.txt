# The GCC plugin. It needs only Kildall's public header and GCC 12's plugin headers.
find_program(KILDALL_GCC gcc-12 REQUIRED)
execute_process(COMMAND "${KILDALL_GCC}" -print-file-name=plugin OUTPUT_VARIABLE gcc_plugin_dir
  OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
if(NOT EXISTS "${gcc_plugin_dir}/include/gcc-plugin.h")
  message(FATAL_ERROR "${KILDALL_GCC} has no plugin headers. On Debian, install gcc-12-plugin-dev.")
endif()

add_library(kildall-gcc MODULE Plugin.cpp)
target_compile_features(kildall-gcc PRIVATE cxx_std_17)
target_include_directories(kildall-gcc SYSTEM PRIVATE "${gcc_plugin_dir}/include")
# A pass runs with cold caches, where each detour through the PLT costs a page.
target_compile_options(kildall-gcc PRIVATE -fno-exceptions -fno-rtti -fno-plt -fvisibility-inlines-hidden
  -Wall -Wextra $<$<BOOL:${KILDALL_BUILD_TESTS}>:-Werror> $<$<CONFIG:>:-O2>)
target_link_libraries(kildall-gcc PRIVATE kildall::kildall)
target_link_options(kildall-gcc PRIVATE LINKER:--gc-sections)
set_target_properties(kildall-gcc PROPERTIES PREFIX "" LIBRARY_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}")

# GCC names a plugin after its file, and cannot pass arguments to one with a hyphen in its name.
set(link "${PROJECT_BINARY_DIR}/kildall.so")
add_custom_command(TARGET kildall-gcc POST_BUILD
  COMMAND "${CMAKE_COMMAND}" -E create_symlink $<TARGET_FILE_NAME:kildall-gcc> "${link}"
  BYPRODUCTS "${link}" VERBATIM)

if(KILDALL_BUILD_TESTS)
  add_test(NAME gcc/sample COMMAND python3 "${CMAKE_CURRENT_SOURCE_DIR}/tests/sample.py" "${link}")
endif()
