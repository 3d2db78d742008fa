#pragma once

#ifdef __SSE__
#include <xmmintrin.h>
#endif

namespace hfhr::support {

/// While it lives, this thread takes denormal numbers for zero. The weights of an idle unit decay
/// towards them, and they are slow on x86 processors.
class [[maybe_unused]] FlushDenormals {
#ifdef __SSE__
 public:
  FlushDenormals() { _mm_setcsr(before_ | 0x8040); }
  ~FlushDenormals() { _mm_setcsr(before_); }

 private:
  unsigned before_ = _mm_getcsr();
#endif
};

}  // namespace hfhr::support
