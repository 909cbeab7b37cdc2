# A host that builds a checkout of Kildall. Configure with -DKILDALL_CHECKOUT=<folder>.
cmake_minimum_required(VERSION 3.21)
project(host C)

add_subdirectory(${KILDALL_CHECKOUT} kildall)
add_executable(host ../../c/demo.c)
target_link_libraries(host PRIVATE kildall::kildall)
