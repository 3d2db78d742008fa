# A project of its own, built against an installed hfhr:
#   cmake -S examples -B build-examples && cmake --build build-examples
cmake_minimum_required(VERSION 3.25)
project(hfhr_examples LANGUAGES C CXX)

# Inside hfhr's own build, or after FetchContent, the targets are there already.
if(NOT TARGET hfhr::core)
  find_package(hfhr 1 REQUIRED)
endif()

add_executable(serve serve.cpp)
target_link_libraries(serve PRIVATE hfhr::core)

# hfhr::hfhr is there if hfhr was built with LibTorch.
if(TARGET hfhr::hfhr)
  foreach(name ensemble convnet)
    add_executable(${name} ${name}.cpp)
    target_link_libraries(${name} PRIVATE hfhr::hfhr)
  endforeach()
endif()
