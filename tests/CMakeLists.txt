find_package(GTest REQUIRED)
find_package(rapidcheck REQUIRED)
include(GoogleTest)
# It writes the workbooks. Debian's CMake files for it ask for its command-line tools too.
find_library(ZIP_LIBRARY zip REQUIRED)

# One program for each folder of tests.
function(hfhr_tests folder)
  file(GLOB sources CONFIGURE_DEPENDS ${folder}/*_test.cpp)
  add_executable(${folder}_tests ${sources})
  hfhr_internal(${folder}_tests)
  hfhr_compile_by_folder(${folder}_tests)
  target_compile_options(${folder}_tests PRIVATE $<$<CONFIG:Release>:-O1>)
  target_compile_definitions(${folder}_tests PRIVATE HFHR_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
  target_link_libraries(${folder}_tests PRIVATE hfhr::core GTest::gmock_main ${ARGN})
  gtest_discover_tests(${folder}_tests DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60 PROPERTIES LABELS ${folder})
endfunction()

foreach(folder support table features sampler engine prediction diagnostics checks store fitting density run report study)
  hfhr_tests(${folder} rapidcheck ${ZIP_LIBRARY} ${hfhr_core_dependencies})
endforeach()

if(Torch_FOUND)
  hfhr_tests(torch hfhr::hfhr)
  # These load the torch engine while they run.
  add_dependencies(engine_tests hfhr_torch)
  add_dependencies(fitting_tests hfhr_torch)
endif()

# Makes every lock fail, as on a network file system without them.
add_library(no_locks MODULE program/no_locks.cpp)
hfhr_internal(no_locks)

# fuzz.sh builds this with libFuzzer. Here it is only made known to the linter.
add_library(fuzz_reader OBJECT EXCLUDE_FROM_ALL table/fuzz_reader.cpp)
hfhr_internal(fuzz_reader)
target_link_libraries(fuzz_reader PRIVATE hfhr::core ${hfhr_core_dependencies})
