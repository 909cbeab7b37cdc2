# A host that uses an installed Kildall and needs no Rust. Configure with -DCMAKE_PREFIX_PATH=<prefix>.
cmake_minimum_required(VERSION 3.21)
project(host C)

find_package(kildall 1.0 REQUIRED)
add_executable(host ../../c/demo.c)
target_link_libraries(host PRIVATE kildall::kildall)

add_executable(host_shared ../../c/demo.c)
target_link_libraries(host_shared PRIVATE kildall::shared)
