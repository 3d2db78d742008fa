cmake_minimum_required(VERSION 3.25)
project(hfhr VERSION 1.3.0 LANGUAGES C CXX
        DESCRIPTION "Bayesian neural networks for tables, trained by sampling")

option(HFHR_BUILD_TESTS "Build the tests and benchmarks" OFF)
option(HFHR_BUILD_PYTHON "Build the Python extension; pip does this" OFF)
option(HFHR_PORTABLE "Link HDF5 and Expat statically; the wheels' scripts do this" OFF)
option(HFHR_STATIC "In a wheel, link the core and libstdc++ statically; scripts/build-manylinux does this" OFF)
option(HFHR_WITH_MPI "Spread chains over MPI ranks, if MPI is found" ON)
option(HFHR_WITH_TORCH "Build the torch engine and the optimizers, if LibTorch is found" ON)
option(HFHR_UNITY "Compile the files of each folder as one, which is faster" ON)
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

# The kernels need vectors of a known size, which rules out SVE, and each further instruction set
# lengthens the build. A list of those to keep also holds for those that Highway adds later.
set(kept_instruction_sets "HWY_AVX3|HWY_AVX2|HWY_SSE4|HWY_NEON|HWY_EMU128|HWY_SCALAR")
if(CMAKE_SYSTEM_PROCESSOR MATCHES "aarch64|arm64" AND hwy_VERSION VERSION_GREATER_EQUAL 1.0.4)
  string(APPEND kept_instruction_sets "|HWY_NEON_WITHOUT_AES")
endif()

# Parsing the libraries' headers is most of a small file's cost, so the files of a folder are
# compiled as one. Highway's kernels include themselves, and stay apart.
function(hfhr_compile_by_folder target)
  set_target_properties(${target} PROPERTIES UNITY_BUILD ${HFHR_UNITY} UNITY_BUILD_MODE GROUP)
  get_target_property(sources ${target} SOURCES)
  foreach(source ${sources})
    file(STRINGS ${source} is_kernel REGEX "hwy/foreach_target.h")
    file(RELATIVE_PATH path ${PROJECT_SOURCE_DIR} ${source})
    string(REGEX REPLACE "^(src/|tests/)?([a-z]+)/.*" "\\2" folder ${path})
    if(path MATCHES "/torch/")
      set(folder torch)
    endif()
    if(NOT is_kernel)
      set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${folder})
    endif()
  endforeach()
endfunction()

# What every target of this project is compiled with. Contraction is off so that results do not
# depend on where the compiler would fuse a multiply with an add.
function(hfhr_internal target)
  target_include_directories(${target} PRIVATE ${PROJECT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/src)
  target_compile_definitions(${target} PRIVATE HFHR_VERSION="${PROJECT_VERSION}"
                             "HWY_DISABLED_TARGETS=(~(${kept_instruction_sets}))")
  target_compile_options(${target} PRIVATE -Wall -Wextra -Wshadow -Wno-missing-field-initializers
                         -ffp-contract=off -fno-math-errno -fopenmp-simd
                         $<$<BOOL:${HFHR_WERROR}>:-Werror>)
endfunction()

file(GLOB_RECURSE core_sources CONFIGURE_DEPENDS src/*.cpp models/*.cpp)
list(FILTER core_sources EXCLUDE REGEX "/(torch|cli)/[^/]*$")

if(HFHR_STATIC)
  add_library(hfhr_core STATIC ${core_sources})
  include(cmake/static.cmake)
else()
  add_library(hfhr_core SHARED ${core_sources})
endif()
add_library(hfhr::core ALIAS hfhr_core)
hfhr_internal(hfhr_core)
hfhr_compile_by_folder(hfhr_core)
target_compile_features(hfhr_core PUBLIC cxx_std_20)
target_compile_options(hfhr_core PRIVATE -fno-semantic-interposition)
target_link_options(hfhr_core PRIVATE $<$<PLATFORM_ID:Linux>:LINKER:-Bsymbolic-functions>)
target_include_directories(hfhr_core PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                                            $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(hfhr_core PRIVATE ${hfhr_core_dependencies})
# Settings may gain fields in a minor version, so a program is compiled again for each.
set(binary_version ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
target_compile_definitions(hfhr_core PRIVATE HFHR_TORCH_LIBRARY="libhfhr_torch.so.${binary_version}")

set(hfhr_libraries hfhr_core)

# All that needs LibTorch is in a library of its own, which the core loads on demand.
if(Torch_FOUND)
  file(GLOB torch_sources CONFIGURE_DEPENDS src/*/torch/*.cpp models/torch/*.cpp)
  add_library(hfhr_torch SHARED ${torch_sources})
  add_library(hfhr::hfhr ALIAS hfhr_torch)
  hfhr_internal(hfhr_torch)
  hfhr_compile_by_folder(hfhr_torch)
  target_link_libraries(hfhr_torch PUBLIC hfhr_core torch PRIVATE ${CMAKE_DL_LIBS})
  list(APPEND hfhr_libraries hfhr_torch)
endif()
# A wheel cannot hold the links that versioned names need.
if(NOT SKBUILD)
  set_target_properties(${hfhr_libraries} PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION ${binary_version})
endif()

file(GLOB cli_sources CONFIGURE_DEPENDS src/cli/*.cpp)
add_executable(hfhr_program ${cli_sources})
hfhr_internal(hfhr_program)
hfhr_compile_by_folder(hfhr_program)
target_link_libraries(hfhr_program PRIVATE hfhr_core CLI11::CLI11 fmt::fmt tomlplusplus::tomlplusplus)
set_target_properties(hfhr_program PROPERTIES OUTPUT_NAME hfhr)
add_dependencies(hfhr_program ${hfhr_libraries})
if(MPI_C_FOUND)
  target_link_libraries(hfhr_program PRIVATE MPI::MPI_C)
  target_compile_definitions(hfhr_program PRIVATE HFHR_WITH_MPI OMPI_SKIP_MPICXX MPICH_SKIP_MPICXX)
endif()

if(HFHR_BUILD_PYTHON)
  add_subdirectory(python)
endif()
if(PROJECT_IS_TOP_LEVEL AND NOT SKBUILD)
  include(cmake/install.cmake)
endif()

if(HFHR_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
  add_subdirectory(benchmarks)
  # For the linter; the tests build them against the installed package.
  add_subdirectory(examples EXCLUDE_FROM_ALL)
endif()
