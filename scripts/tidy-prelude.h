// For clang-tidy, in the files that use LibTorch. Clang 14 instantiates a constexpr std::vector too
// early for LibTorch 1.13's headers, so the linter sees one that is not constexpr.
#include <algorithm>
#include <memory>
#include <string>

#pragma push_macro("_GLIBCXX20_CONSTEXPR")
#undef _GLIBCXX20_CONSTEXPR
#define _GLIBCXX20_CONSTEXPR
#define __fill_a1 fill_bits  // It is declared constexpr elsewhere.
#include <vector>
#undef __fill_a1
#pragma pop_macro("_GLIBCXX20_CONSTEXPR")
