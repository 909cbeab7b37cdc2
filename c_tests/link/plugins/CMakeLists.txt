# The demo in each kind of file that can hold the archive; check.sh looks at them. This is a part of Kildall's own build,
# or a project that uses an installed Kildall.
cmake_minimum_required(VERSION 3.21)
if(NOT TARGET kildall::kildall)
  project(plugins C)
  find_package(kildall 1.0 REQUIRED)
endif()

set(CMAKE_POSITION_INDEPENDENT_CODE ON)
add_link_options(LINKER:--gc-sections -s)
set(demo ../../../examples/c/demo.c)

add_library(plugin_module MODULE ${demo})
add_library(plugin_reexporting SHARED ${demo})
set_target_properties(plugin_reexporting PROPERTIES KILDALL_REEXPORT ON)
add_executable(plugin_loader ${demo})
set_target_properties(plugin_loader PROPERTIES ENABLE_EXPORTS ON)
foreach(target plugin_module plugin_reexporting plugin_loader)
  target_link_libraries(${target} PRIVATE kildall::kildall)
endforeach()

# This one gets the archive through a static library.
add_library(plugin_core STATIC ${demo})
target_link_libraries(plugin_core PRIVATE kildall::kildall)
add_library(plugin_shared SHARED $<TARGET_OBJECTS:plugin_core>)
target_link_libraries(plugin_shared PRIVATE plugin_core)
