#include "table/labels.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <tuple>

#include "table/cells.hpp"
#include "table/number.hpp"
#include "table/words.hpp"

namespace hfhr::table {
namespace {

/// From here on a double no longer tells neighbouring codes apart.
constexpr double kInexactIntegers = 9007199254740992.0;

constexpr std::array<std::array<const char*, 2>, 5> kTruthWords = {
    {{"false", "true"}, {"no", "yes"}, {"f", "t"}, {"n", "y"}, {"0", "1"}}};

struct Spelling {
  std::string text;
  std::string key;
  std::size_t first_row = 0;
  std::size_t count = 0;
  std::size_t index = 0;
  double value = 0;
};

void sort_spellings(std::vector<Spelling>& spellings) {
  const bool numeric = std::ranges::all_of(spellings, [](const Spelling& spelling) {
    return parse_number(spelling.key, '.').has_value();
  });
  for (Spelling& spelling : spellings) {
    spelling.value = numeric ? parse_number(spelling.key, '.').value_or(0) : 0;
  }
  std::ranges::sort(spellings, [](const Spelling& a, const Spelling& b) {
    return std::tie(a.value, a.key, b.count, a.text) < std::tie(b.value, b.key, a.count, b.text);
  });
}

/// A code such as 007 keeps its zeros.
std::string shown_name(const Spelling& spelling, const Table& table, std::size_t column) {
  if (!all_digits(spelling.text)) return spelling.text;
  std::string written = table.cell(spelling.first_row, column);
  return all_digits(written) ? written : spelling.text;
}

}  // namespace

std::string label_of(const Table& table, std::size_t row, std::size_t column) {
  const Cell cell = table.column(column).cells[row];
  if (cell.is_missing()) return "";
  // Adding zero turns -0 into 0.
  if (!table.column(column).holds_days && std::abs(cell.value()) < kInexactIntegers)
    return fmt::to_string(cell.value() + 0.0);
  return tidy(table.cell(row, column));
}

std::string label_key(const std::string& label) {
  std::string key = fold(label);
  // Word processors and phones curl the apostrophes that they are given.
  constexpr std::string_view kCurled = "\u2019";
  for (std::size_t at = key.find(kCurled); at != std::string::npos; at = key.find(kCurled, at)) {
    key.replace(at, kCurled.size(), 1, '\'');
  }
  if (all_digits(key)) key.erase(0, std::min(key.find_first_not_of('0'), key.size() - 1));
  return key;
}

Labels collect_labels(const Table& table, std::size_t column,
                      const std::vector<std::size_t>& rows) {
  Labels labels;
  labels.codes.reserve(rows.size());
  std::vector<Spelling> spellings;
  std::unordered_map<std::string, std::size_t> seen;
  for (const std::size_t row : rows) {
    const std::string label = label_of(table, row, column);
    if (label.empty()) {
      labels.codes.push_back(kNoLabel);
      continue;
    }
    const auto [entry, is_new] = seen.try_emplace(label, spellings.size());
    if (is_new) spellings.push_back({label, label_key(label), row, 0, spellings.size()});
    ++spellings[entry->second].count;
    labels.codes.push_back(entry->second);
  }

  sort_spellings(spellings);
  std::vector<std::size_t> merged(spellings.size());
  for (std::size_t i = 0; i < spellings.size(); ++i) {
    if (i == 0 || spellings[i].key != spellings[i - 1].key) {
      labels.names.push_back(shown_name(spellings[i], table, column));
      labels.counts.push_back(0);
    } else if (labels.respelled.empty() || labels.respelled.back() != labels.names.back()) {
      labels.respelled.push_back(labels.names.back());
    }
    labels.counts.back() += spellings[i].count;
    merged[spellings[i].index] = labels.names.size() - 1;
  }
  for (std::size_t& code : labels.codes) {
    if (code != kNoLabel) code = merged[code];
  }
  return labels;
}

LabelIndex::LabelIndex(const std::vector<std::string>& names) {
  for (std::size_t i = 0; i < names.size(); ++i) indices_.emplace(label_key(names[i]), i);
  if (names.size() != 2) return;
  for (const auto& used : kTruthWords) {
    if (!indices_.contains(used[0]) || !indices_.contains(used[1])) continue;
    for (const auto& words : kTruthWords) {
      indices_.emplace(words[0], indices_.at(used[0]));
      indices_.emplace(words[1], indices_.at(used[1]));
    }
    return;
  }
}

std::size_t LabelIndex::find(const std::string& label) const {
  const std::string key = label_key(label);
  auto found = indices_.find(key);
  // Some files end each line with a full stop.
  if (found == indices_.end())
    found = indices_.find(key.ends_with('.') ? key.substr(0, key.size() - 1) : key + '.');
  return found == indices_.end() ? kNoLabel : found->second;
}

}  // namespace hfhr::table
