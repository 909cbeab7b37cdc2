# A host that fetches and builds Kildall. Configure with -DKILDALL_URL=<git URL> -DKILDALL_TAG=<commit>.
cmake_minimum_required(VERSION 3.21)
project(host C)

include(FetchContent)
FetchContent_Declare(kildall GIT_REPOSITORY ${KILDALL_URL} GIT_TAG ${KILDALL_TAG})
FetchContent_MakeAvailable(kildall)
add_executable(host ../../c/demo.c)
target_link_libraries(host PRIVATE kildall::kildall)
