find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module ${SKBUILD_SABI_COMPONENT})
execute_process(COMMAND ${Python_EXECUTABLE} -m nanobind --cmake_dir OUTPUT_VARIABLE nanobind_ROOT
                OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
find_package(nanobind CONFIG REQUIRED)

# STABLE_ABI counts only if the build asks for it with wheel.py-api.
nanobind_add_module(_native STABLE_ABI NB_SUPPRESS_WARNINGS NB_DOMAIN hfhr arrow.cpp job.cpp native.cpp sampling.cpp)
# nanobind optimises for size, and this file has the loops over cells.
set_source_files_properties(arrow.cpp PROPERTIES COMPILE_OPTIONS $<$<CONFIG:Release>:-O2>)
hfhr_internal(_native)
target_link_libraries(_native PRIVATE hfhr_core)

if(SKBUILD)
  set_target_properties(_native hfhr_program PROPERTIES INSTALL_RPATH "$ORIGIN")
  install(TARGETS _native hfhr_program DESTINATION hfhr)
  if(NOT HFHR_STATIC)
    install(TARGETS hfhr_core DESTINATION hfhr)
  endif()
endif()
