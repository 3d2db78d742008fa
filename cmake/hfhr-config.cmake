# find_package(hfhr) gives hfhr::hfhr, the whole library, if it was built with LibTorch.
# find_package(hfhr COMPONENTS core) gives hfhr::core, which needs no LibTorch.
include(CMakeFindDependencyMacro)
if(@HFHR_HAS_TORCH@ AND NOT hfhr_FIND_COMPONENTS STREQUAL "core")
  find_dependency(Torch)
endif()
include(${CMAKE_CURRENT_LIST_DIR}/hfhr-targets.cmake)
