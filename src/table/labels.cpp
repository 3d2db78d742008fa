#include "table/labels.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <span>
#include <tuple>

#include "table/number.hpp"

namespace hfhr::table {
namespace {

/// From here on a double no longer tells neighbouring codes apart.
constexpr double kInexactIntegers = 9007199254740992.0;

constexpr std::array<std::array<const char*, 2>, 5> kTruthWords = {
    {{"false", "true"}, {"no", "yes"}, {"f", "t"}, {"n", "y"}, {"0", "1"}}};

struct LabelSpelling {
  std::string text;
  std::string key;
  RowList positions;
  double value = 0;
};

void sort_spellings(std::vector<LabelSpelling>& spellings) {
  if (std::ranges::all_of(spellings,
                          [](const auto& one) { return parse_number(one.key, '.').has_value(); })) {
    for (LabelSpelling& one : spellings) one.value = parse_number(one.key, '.').value_or(0);
  }
  std::ranges::sort(spellings, [](const LabelSpelling& a, const LabelSpelling& b) {
    return std::forward_as_tuple(a.value, a.key, b.positions.size(), a.text) <
           std::forward_as_tuple(b.value, b.key, a.positions.size(), b.text);
  });
}

/// How a file writes a plain number is an accident of its export, but for the zeros of a code such
/// as 007. Any other label keeps its spelling, if that is sure to be read the same way again.
std::string name_for(const LabelSpelling& spelling, const Column& column) {
  const bool is_plain = !column.texts && !all_digits(spelling.text) &&
                        !std::isnan(parse_plain_number(spelling.text, column.decimal));
  return is_plain || label_key(spelling.text) != spelling.key ? spelling.key : spelling.text;
}

std::string in_single_precision(const std::string& key) {
  const double value = parse_plain_number(key, '.');
  return std::abs(value - std::round(value)) > 0 ? fmt::format("\n{}", static_cast<float>(value))
                                                 : key;
}

}  // namespace

std::string spelling_of(const ColumnView& cells, std::size_t row) {
  if (cells[row].is_missing()) return "";
  // Finding a number's text in its row is slow.
  const Column& column = cells.column;
  const bool is_its_value = !column.has_decorated_numbers && !column.padded && !column.holds_days;
  // Adding zero turns -0 into 0.
  if (is_its_value && std::abs(cells[row].value()) < kInexactIntegers)
    return fmt::to_string(cells[row].value() + 0.0);
  return tidy(cells.text(row));
}

std::string label_key(const std::string& label, char decimal) {
  if (const double value = parse_number(label, decimal).value_or(NAN);
      std::abs(value) < kInexactIntegers)
    return fmt::to_string(value + 0.0);
  std::string key = fold(label);
  // Word processors and phones curl the apostrophes that they are given.
  constexpr std::string_view kCurled = "\u2019";
  for (std::size_t at = key.find(kCurled); at != std::string::npos; at = key.find(kCurled, at)) {
    key.replace(at, kCurled.size(), 1, '\'');
  }
  if (all_digits(key)) key.erase(0, std::min(key.find_first_not_of('0'), key.size() - 1));
  return key;
}

Labels collect_labels(const ColumnView& cells, const RowList& rows, const AreApart& are_apart) {
  std::vector<LabelSpelling> spellings;
  std::unordered_map<std::string, std::size_t> seen;
  for (std::size_t position = 0; position < rows.size(); ++position) {
    const std::string text = spelling_of(cells, rows[position]);
    if (text.empty()) continue;
    const auto [entry, is_new] = seen.try_emplace(text, spellings.size());
    if (is_new) spellings.push_back({text, label_key(text, cells.column.decimal)});
    spellings[entry->second].positions.push_back(position);
  }
  sort_spellings(spellings);

  Labels labels{.codes = std::vector(rows.size(), kNoLabel)};
  for (auto first = spellings.begin(), end = first; first != spellings.end(); first = end) {
    while (end != spellings.end() && end->key == first->key) ++end;
    const bool is_split = are_apart && std::any_of(first + 1, end, [&](const LabelSpelling& other) {
                            return are_apart(first->positions, other.positions);
                          });
    for (const LabelSpelling& spelling : std::span(first, end)) {
      if (end - first > 1) (is_split ? labels.apart : labels.merged).push_back(spelling.text);
      if (is_split || &spelling == &*first) {
        labels.names.push_back(is_split ? spelling.text : name_for(spelling, cells.column));
        labels.counts.push_back(0);
      }
      labels.counts.back() += spelling.positions.size();
      for (const std::size_t position : spelling.positions)
        labels.codes[position] = labels.names.size() - 1;
    }
  }
  return labels;
}

LabelIndex::LabelIndex(const std::vector<std::string>& names) {
  for (std::size_t i = 0; i < names.size(); ++i) {
    by_spelling_.emplace(names[i], i);
    const std::string own = label_key(names[i]);
    for (const std::string& key : {own, in_single_precision(own)}) {
      if (std::size_t& index = by_key_.try_emplace(key, i).first->second; index != i)
        index = kNoLabel;
    }
  }
  if (names.size() != 2) return;
  for (const auto& used : kTruthWords) {
    if (!by_key_.contains(used[0]) || !by_key_.contains(used[1])) continue;
    for (const auto& words : kTruthWords) {
      by_key_.emplace(words[0], by_key_.at(used[0]));
      by_key_.emplace(words[1], by_key_.at(used[1]));
    }
    return;
  }
}

std::size_t LabelIndex::find(const std::string& spelling, char decimal) const {
  const std::string key = label_key(spelling, decimal);
  const auto same_key = by_key_.find(key);
  if (same_key != by_key_.end() && same_key->second != kNoLabel) return same_key->second;
  if (const auto exact = by_spelling_.find(spelling); exact != by_spelling_.end())
    return exact->second;
  // Some files end each line with a full stop.
  for (const std::string& near :
       {in_single_precision(key), key.ends_with('.') ? key.substr(0, key.size() - 1) : key + '.'}) {
    if (const auto found = by_key_.find(near); found != by_key_.end()) return found->second;
  }
  return kNoLabel;
}

}  // namespace hfhr::table
