#include "table/dialect.hpp"

#include <algorithm>
#include <array>
#include <cctype>
#include <map>
#include <optional>

#include "support/wording.hpp"
#include "table/date.hpp"
#include "table/number.hpp"
#include "table/words.hpp"

namespace hfhr::table {
namespace {

constexpr std::size_t kSampleRecords = 500;
constexpr std::size_t kSampleFields = 200'000;
constexpr std::size_t kFewestSampleRecords = 12;
constexpr std::size_t kHeaderReach = 50;

struct NamedDelimiter {
  std::string_view name;
  char delimiter;
};

constexpr std::array<NamedDelimiter, 5> kDelimiters = {
    {{"tab", '\t'}, {"semicolon", ';'}, {"pipe", '|'}, {"comma", ','}, {"space", ' '}}};

char parse_delimiter(const std::string& option) {
  for (const NamedDelimiter& named : kDelimiters) {
    if (spells(option, named.name)) return named.delimiter;
  }
  if (option == "\\t") return '\t';
  const auto first = static_cast<unsigned char>(option[0]);
  if (option.size() == 1 && first < 0x80 && std::isalnum(first) == 0 && first != '"' &&
      first != '\'' && first != '\n') {
    return option[0];
  }
  throw input_error(
      "`--delimiter` {} cannot separate cells. Give one punctuation mark, or comma, semicolon, "
      "tab, pipe or space.",
      quote(option));
}

/// The delimiter that Excel's "sep=" line declares.
std::optional<char> declared_delimiter(std::string_view text) {
  if (text.starts_with('"')) text.remove_prefix(1);
  if (text.size() < 6 || !spells(text.substr(0, 4), "sep=")) return std::nullopt;
  const char delimiter = text[4];
  if ((delimiter & 0x80) != 0 || delimiter == '"' || delimiter == '\'') return std::nullopt;
  const bool alone = text[5] == '\n' || text[5] == '"' || text[5] == delimiter;
  return alone ? std::optional(delimiter) : std::nullopt;
}

/// A wrong delimiter leaves the right one inside the fields.
double plausibility(const Field& field) {
  if (field.quote != '\0' || is_missing_marker(field.raw) || parse_any_number(field.raw)) return 1;
  if (field.raw.find_first_of(",;|\t\"") != std::string_view::npos) return 0;
  return field.raw.find(' ') == std::string_view::npos ? 0.9 : 0.7;
}

struct Agreement {
  double regularity = 0;  ///< the share of records that have the usual size
  double score = 0;
};

Agreement measure_fit(const Sample& sample, const KnownNames& known) {
  double records = 0;
  double regular = 0;
  double plausible = 0;
  bool named = false;
  for (const Record& record : sample.records) {
    if (record.comment) continue;
    ++records;
    const bool padded = record.size() > sample.usual_size && record.filled == sample.usual_size;
    if ((record.size() != sample.usual_size && !padded) || record.open_quote) continue;
    ++regular;
    named = named || (records <= kHeaderReach && known.match(record));
    for (std::size_t i = 0; i < sample.usual_size; ++i) plausible += plausibility(record.fields[i]);
  }
  if (regular == 0 || sample.usual_size < 2) return {};
  plausible /= static_cast<double>(sample.usual_size);
  return {regular / records, (regular + plausible) / records + (named ? 2 : 0)};
}

Sample sample_with(std::string_view text, char delimiter, const KnownNames& known) {
  Sample plain(text, {delimiter, false});
  const bool opens_single_quote = std::ranges::any_of(plain.records, [](const Record& record) {
    return std::ranges::any_of(record.fields, [](const Field& field) {
      return field.quote == '\0' && field.raw.starts_with('\'');
    });
  });
  if (!opens_single_quote) return plain;
  Sample quoted(text, {delimiter, true});
  // Apostrophes far apart must not swallow the rows between them.
  const bool keeps_rows = 2 * quoted.records.size() > plain.records.size();
  if (keeps_rows && measure_fit(quoted, known).regularity >= measure_fit(plain, known).regularity) {
    return quoted;
  }
  return plain;
}

bool holds_several_numbers(const Field& field) {
  if (field.quote != '\0' || parse_any_number(field.raw) || parse_date(field.raw).any())
    return false;
  Record words;
  Scanner(field.raw, {Dialect::kSpaces, false}).next(words);
  const auto is_number = [](const Field& word) { return parse_any_number(word.raw).has_value(); };
  return std::ranges::count_if(words.fields, is_number) > 1;
}

}  // namespace

KnownNames::KnownNames(const std::vector<std::string>& names) : size_(names.size()) {
  for (const std::string& name : names) folded_.insert(fold(name));
}

bool KnownNames::match(const Record& record) const {
  if (size_ == 0) return false;
  std::unordered_set<std::string> matches;
  bool only_numbers = true;
  for (const Field& field : record.fields) {
    std::string name = fold(field.text());
    if (!folded_.contains(name)) continue;
    only_numbers = only_numbers && parse_any_number(name);
    matches.insert(std::move(name));
  }
  if (matches.empty()) return false;
  // Names such as 0 and 1 turn up in data too.
  if (only_numbers) return matches.size() == record.filled && matches.size() + 1 >= size_;
  return 2 * matches.size() >= std::min(size_, record.filled);
}

Sample::Sample(std::string_view text, Dialect form) : dialect(form) {
  Scanner scanner(text, dialect);
  Record record;
  if (declared_delimiter(text)) scanner.next(record);
  std::map<std::size_t, std::size_t> sizes;
  std::size_t counted = 0;
  std::size_t fields = 0;
  while (counted < kSampleRecords && (fields < kSampleFields || counted < kFewestSampleRecords) &&
         scanner.next(record)) {
    if (record.blank()) continue;
    // Of a run of comments only the last matters: it may hold the names.
    if (record.comment && !records.empty() && records.back().comment) records.pop_back();
    records.push_back(record);
    if (record.comment) continue;
    ++counted;
    fields += record.size();
    if (record.size() > 1) ++sizes[record.size()];
  }
  std::size_t most = 0;
  for (const auto& [size, count] : sizes) {
    if (count < most) continue;
    most = count;
    usual_size = size;
  }
}

Sample sample_text(std::string_view text, const std::string& source, const std::string& delimiter,
                   const KnownNames& known) {
  if (!delimiter.empty()) return sample_with(text, parse_delimiter(delimiter), known);
  if (const std::optional<char> declared = declared_delimiter(text)) {
    return sample_with(text, *declared, known);
  }
  Sample best(text, {Dialect::kNone, false});
  // A lone known name heads a single column, whatever commas or spaces its cells hold.
  if (!best.records.empty() && known.match(best.records[0])) return best;

  double best_score = 0;
  std::string_view best_name;
  std::string_view tied_name;
  for (const NamedDelimiter& candidate : kDelimiters) {
    Sample sample = sample_with(text, candidate.delimiter, known);
    const Agreement fit = measure_fit(sample, known);
    const bool spaces = candidate.delimiter == Dialect::kSpaces;
    if (fit.regularity <= (spaces ? 0.5 : 0.1)) continue;
    if (fit.score == best_score && !spaces) tied_name = candidate.name;
    // Spaces are common inside cells, so they must fit clearly better.
    if (fit.score <= best_score + (spaces ? 0.001 : 0)) continue;
    best = std::move(sample);
    best_score = fit.score;
    best_name = candidate.name;
    tied_name = {};
  }
  if (!tied_name.empty()) {
    throw input_error("{} can be split in two ways. Give `--delimiter` {} or `--delimiter` {}.",
                      quote_path(source), best_name, tied_name);
  }
  return best;
}

Sample prefer_tabs(std::string_view text, Sample sample, const KnownNames& known) {
  if (sample.dialect.delimiter != Dialect::kSpaces) return sample;
  Sample tabbed = sample_with(text, '\t', known);
  const Agreement by_spaces = measure_fit(sample, known);
  const Agreement by_tabs = measure_fit(tabbed, known);
  const auto unsplit = std::ranges::count_if(tabbed.records, [](const Record& record) {
    return std::ranges::any_of(record.fields, holds_several_numbers);
  });
  const bool loses_known_names = by_tabs.score + 1 < by_spaces.score;
  const bool tabs_suffice = by_tabs.regularity >= by_spaces.regularity && !loses_known_names &&
                            2 * unsplit < std::ssize(tabbed.records);
  return tabs_suffice ? std::move(tabbed) : std::move(sample);
}

bool escapes_with_backslash(std::string_view text, const Sample& sample) {
  if (text.find("\\\"") == std::string_view::npos) return false;
  const auto count_faults = [&](bool backslashes) {
    const Dialect dialect{sample.dialect.delimiter, sample.dialect.single_quotes, backslashes};
    const std::size_t width = Sample(text, dialect).usual_size;
    Scanner scanner(text, dialect);
    std::size_t faults = 0;
    for (Record record; scanner.next(record);) {
      const bool has_loose_quote = std::ranges::any_of(record.fields, [](const Field& field) {
        return field.quote == '\0' && (field.raw.starts_with('"') || field.raw.ends_with('"'));
      });
      faults += record.size() != width || record.open_quote || has_loose_quote ? 1 : 0;
    }
    return faults;
  };
  return count_faults(true) < count_faults(false);
}

}  // namespace hfhr::table
