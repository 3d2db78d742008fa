cmake_minimum_required(VERSION 3.25)
project(hfhr VERSION 1.1.0 LANGUAGES C CXX
        DESCRIPTION "Bayesian neural networks for tables, trained by sampling")

option(HFHR_BUILD_TESTS "Build the tests and benchmarks" OFF)
option(HFHR_WITH_MPI "Spread chains over MPI ranks, if MPI is found" ON)
option(HFHR_WITH_TORCH "Build the torch engine and the optimizers, if LibTorch is found" ON)
option(HFHR_WERROR "Treat compiler warnings as errors" OFF)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

include(GNUInstallDirs)
include(cmake/dependencies.cmake)

# After the dependencies: a CUDA build of LibTorch would ask nvcc for this standard too.
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_EXTENSIONS OFF)

# What every target of this project is compiled with. Contraction is off so that results do not
# depend on where the compiler would fuse a multiply with an add.
function(hfhr_internal target)
  target_include_directories(${target} PRIVATE ${PROJECT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/src)
  # The kernels need vectors of a known size, and each further instruction set lengthens the build.
  target_compile_definitions(${target} PRIVATE HFHR_VERSION="${PROJECT_VERSION}"
                             "HWY_DISABLED_TARGETS=(HWY_SSSE3|HWY_AVX3_DL|HWY_SVE|HWY_SVE2)")
  target_compile_options(${target} PRIVATE -Wall -Wextra -Wshadow -Wno-missing-field-initializers
                         -ffp-contract=off -fno-math-errno -fopenmp-simd
                         $<$<BOOL:${HFHR_WERROR}>:-Werror>)
endfunction()

file(GLOB_RECURSE core_sources CONFIGURE_DEPENDS src/*.cpp models/*.cpp)
list(FILTER core_sources EXCLUDE REGEX "/(torch|cli)/[^/]*$")

add_library(hfhr_core SHARED ${core_sources})
add_library(hfhr::core ALIAS hfhr_core)
hfhr_internal(hfhr_core)
target_compile_features(hfhr_core PUBLIC cxx_std_20)
target_compile_options(hfhr_core PRIVATE -fno-semantic-interposition)
target_link_options(hfhr_core PRIVATE LINKER:-Bsymbolic-functions)
target_include_directories(hfhr_core PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                                            $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(hfhr_core PRIVATE ${hfhr_core_dependencies})
set_source_files_properties(src/engine/load_torch.cpp PROPERTIES COMPILE_DEFINITIONS
                            HFHR_TORCH_LIBRARY="libhfhr_torch.so.${PROJECT_VERSION_MAJOR}")

set(hfhr_libraries hfhr_core)

# All that needs LibTorch is in a library of its own, which the core loads on demand.
if(Torch_FOUND)
  file(GLOB torch_sources CONFIGURE_DEPENDS src/*/torch/*.cpp models/torch/*.cpp)
  add_library(hfhr_torch SHARED ${torch_sources})
  add_library(hfhr::hfhr ALIAS hfhr_torch)
  hfhr_internal(hfhr_torch)
  target_link_libraries(hfhr_torch PUBLIC hfhr_core torch PRIVATE ${CMAKE_DL_LIBS})
  list(APPEND hfhr_libraries hfhr_torch)
endif()
set_target_properties(${hfhr_libraries} PROPERTIES VERSION ${PROJECT_VERSION}
                      SOVERSION ${PROJECT_VERSION_MAJOR})

file(GLOB cli_sources CONFIGURE_DEPENDS src/cli/*.cpp)
add_executable(hfhr_program ${cli_sources})
hfhr_internal(hfhr_program)
target_link_libraries(hfhr_program PRIVATE hfhr_core CLI11::CLI11 fmt::fmt tomlplusplus::tomlplusplus)
set_target_properties(hfhr_program PROPERTIES OUTPUT_NAME hfhr)
add_dependencies(hfhr_program ${hfhr_libraries})
if(MPI_C_FOUND)
  target_link_libraries(hfhr_program PRIVATE MPI::MPI_C)
  target_compile_definitions(hfhr_program PRIVATE HFHR_WITH_MPI OMPI_SKIP_MPICXX MPICH_SKIP_MPICXX)
endif()

if(PROJECT_IS_TOP_LEVEL)
  include(cmake/install.cmake)
endif()

if(HFHR_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
  add_subdirectory(benchmarks)
  # For the linter; the tests build them against the installed package.
  if(Torch_FOUND)
    add_subdirectory(examples EXCLUDE_FROM_ALL)
  endif()
endif()
