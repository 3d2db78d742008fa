#pragma once

#include <cstddef>

namespace hfhr::table {

inline constexpr std::size_t kMaxFileBytes = 4'000'000'000;  ///< also once unzipped
inline constexpr std::size_t kMaxColumns = 100'000;
inline constexpr std::size_t kMaxCellBytes = 1'000'000;
inline constexpr std::size_t kMaxClasses = 1'000;
inline constexpr std::size_t kMaxLevels = 100;  ///< of a plain network; rarer ones are pooled
inline constexpr std::size_t kMaxLookedUpLevels = 20'000;
inline constexpr std::size_t kMinRows = 4;
inline constexpr double kMaxMagnitude = 1e150;  ///< squares stay finite

}  // namespace hfhr::table
