# What scripts/build-manylinux and scripts/build-current share: conda-forge's current compiler and
# libraries, and the same flags, so that ccache gives the second the objects of the first.

# Makes the environment build-conda/$1 from the other arguments, unless it is there.
conda_env() {
  local prefix=$PWD/build-conda/$1
  [[ -d $prefix/conda-meta ]] || micromamba create --yes --quiet --prefix "$prefix" --channel conda-forge "${@:2}"
}

conda_env current c-compiler cxx-compiler sysroot_linux-64=2.28 cmake ninja pkg-config fmt cli11 libhwy hdf5 \
  libaec nlohmann_json tomlplusplus fast_float libutf8proc libboost-headers eigen zlib minizip expat
current=$PWD/build-conda/current
# conda-forge does not have these headers.
ln -sfn /usr/include/Random123 "$current/include/Random123"
# GNU libiconv comes with minizip, and its header would hide that of glibc.
rm -f "$current/include/iconv.h"

export PATH=$current/bin:$PATH CC=$current/bin/cc CXX=$current/bin/c++ CMAKE_PREFIX_PATH=$current
export PIP_ROOT_USER_ACTION=ignore PIP_DISABLE_PIP_VERSION_CHECK=1
export CMAKE_GENERATOR=Ninja CMAKE_BUILD_PARALLEL_LEVEL=${CMAKE_BUILD_PARALLEL_LEVEL:-$(nproc)}
export CCACHE_BASEDIR=$PWD CMAKE_CXX_COMPILER_LAUNCHER=$(command -v ccache || true)
export CFLAGS=-pthread CXXFLAGS="-pthread -ffunction-sections -fdata-sections"
# The optimiser's warnings are guesses, which change with each compiler.
for guess in alloc-size-larger-than= array-bounds dangling-pointer free-nonheap-object maybe-uninitialized \
  nonnull restrict stringop-overflow stringop-overread use-after-free; do
  CXXFLAGS+=" -Wno-error=$guess"
done
