# Builds the examples on an hfhr that FetchContent takes from a git URL. It compiles all of hfhr
# again, so the test command leaves it out:
#   cmake -S tests/package -B build-fetched -DHFHR_URL=file://$PWD && cmake --build build-fetched
cmake_minimum_required(VERSION 3.25)
project(uses_fetched_hfhr LANGUAGES C CXX)

include(FetchContent)
FetchContent_Declare(hfhr GIT_REPOSITORY ${HFHR_URL} GIT_TAG main)
FetchContent_MakeAvailable(hfhr)

add_subdirectory(../../examples examples)
