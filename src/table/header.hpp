#pragma once

#include <cstdint>
#include <span>

#include "table/scanner.hpp"

namespace hfhr::table {

enum class HeaderVerdict : std::uint8_t { kNames, kData, kNoEvidence, kConflicting };

/// Whether `first` names the columns of the records `below` it, or is one of them.
HeaderVerdict judge_header(const Record& first, std::span<const Record> below);

}  // namespace hfhr::table
