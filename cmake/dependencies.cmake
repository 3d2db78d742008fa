find_package(Threads REQUIRED)
find_package(ZLIB REQUIRED)
find_package(fmt REQUIRED)
find_package(hwy REQUIRED)
find_package(netCDF REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(tomlplusplus REQUIRED)
find_package(FastFloat REQUIRED)
find_package(CLI11 REQUIRED)
find_package(EXPAT REQUIRED)
set(HFHR_HAS_TORCH 0)
if(HFHR_WITH_TORCH)
  # Global, so that a project that fetches hfhr can see the targets that LibTorch refers to.
  find_package(Torch QUIET GLOBAL)
  if(Torch_FOUND)
    set(HFHR_HAS_TORCH 1)
  else()
    message(WARNING "LibTorch was not found, so hfhr is built without the torch engine and the "
                    "optimizers. To have them, point CMAKE_PREFIX_PATH at a LibTorch.")
  endif()
endif()
if(TORCH_CXX_FLAGS MATCHES "_GLIBCXX_USE_CXX11_ABI=0")
  message(FATAL_ERROR "This LibTorch has the old C++ ABI, which the other libraries do not. "
                      "Point CMAKE_PREFIX_PATH at a cxx11-abi build.")
endif()
if(HFHR_WITH_MPI)
  find_package(MPI COMPONENTS C)
endif()
find_library(UTF8PROC_LIBRARY utf8proc REQUIRED)
# Debian's CMake files for libzip ask for its command-line tools too.
find_library(ZIP_LIBRARY zip REQUIRED)
find_path(RANDOM123_INCLUDE_DIR Random123/philox.h REQUIRED)
find_path(BOOST_MATH_INCLUDE_DIR boost/math/special_functions/digamma.hpp REQUIRED)

set(hfhr_core_dependencies
    Threads::Threads ZLIB::ZLIB fmt::fmt hwy::hwy netCDF::netcdf nlohmann_json::nlohmann_json
    tomlplusplus::tomlplusplus FastFloat::fast_float EXPAT::EXPAT ${ZIP_LIBRARY} ${UTF8PROC_LIBRARY}
    ${CMAKE_DL_LIBS})
