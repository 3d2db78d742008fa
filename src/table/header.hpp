#pragma once

#include <cstdint>
#include <span>

#include "table/marks.hpp"
#include "table/scanner.hpp"

namespace hfhr::table {

enum class HeaderVerdict : std::uint8_t { kNames, kData, kNoEvidence, kConflicting };

/// Whether `first` names the columns of the records `below` it, or is one of them.
HeaderVerdict judge_header(const Record& first, std::span<const Record> below);

/// Whether the text is a number, a date or a period.
bool is_value(std::string_view text);

/// Whether the text stands for a missing number.
bool is_gap(std::string_view text, const MissingMarks& missing);

/// How many of the first `rows` under a header hold units or labels: words in the columns that go
/// on with numbers or dates, or questions above answers.
std::size_t count_label_rows(std::span<const Record> rows, const MissingMarks& missing);

}  // namespace hfhr::table
