#include "table/layout.hpp"

#include <algorithm>
#include <span>
#include <unordered_map>
#include <unordered_set>

#include "support/wording.hpp"
#include "table/header.hpp"
#include "table/limits.hpp"
#include "table/number.hpp"
#include "table/words.hpp"

namespace hfhr::table {
namespace {

/// How many records may stand above the header.
constexpr std::size_t kTitleReach = 50;

bool has_number(const Record& record) {
  return std::ranges::any_of(
      record.fields, [](const Field& field) { return parse_any_number(field.raw).has_value(); });
}

/// The names of two header rows: the lower one, after that of its group if it is repeated.
std::vector<std::string> joined_names(const Record& upper, const Record& lower, std::size_t width) {
  std::vector<std::string> names(width);
  std::unordered_map<std::string_view, std::size_t> uses;
  for (const Field& field : lower.fields) ++uses[field.raw];
  std::string group;
  for (std::size_t i = 0; i < std::min({width, upper.size(), lower.size()}); ++i) {
    const Field& name = lower.fields[i];
    if (!upper.fields[i].raw.empty() || name.raw.empty()) group = upper.fields[i].text();
    names[i] =
        tidy(name.raw.empty() || uses[name.raw] > 1 ? group + ' ' + name.text() : name.text());
  }
  return names;
}

std::size_t count_distinct(const std::vector<std::string>& names) {
  std::unordered_set<std::string_view> distinct(names.begin(), names.end());
  return distinct.size() - distinct.count("");
}

class LayoutFinder {
 public:
  LayoutFinder(const Contents& contents, const Sample& sample, const ReadOptions& options,
               const KnownNames& known, Skips& skips)
      : text_(contents.text),
        sample_(sample),
        records_(sample.records),
        source_(contents.source),
        options_(options),
        header_(options.header),
        known_(known),
        skips_(skips) {
    for (const Record& record : records_) {
      if (record.size() == sample.usual_size) width_ = std::max(width_, record.filled);
    }
  }

  Layout find() const {
    Layout layout = find_header();
    if (layout.has_header) read_labels(layout);
    for (const Record& record : records_) {
      if (record.line >= layout.first_line) break;
      if (record.filled > 0 && !record.comment && !skips_.skip(record.line, Skips::kTitle))
        refuse_ragged(record, width_, source_);
    }
    return layout;
  }

 private:
  Layout find_header() const {
    const std::size_t first = find_first();
    const bool forced = header_.value_or(false);
    const HeaderVerdict verdict = judge(first);
    if (verdict != HeaderVerdict::kNames && first > 0 && header_ != false) {
      if (std::optional<Layout> layout = names_above(first)) return *layout;
    }
    if (header_ == false) return unnamed(first);
    if (forced || verdict == HeaderVerdict::kNames) return named(records_[first], first + 1);
    if (verdict == HeaderVerdict::kData) return unnamed(first);
    if (verdict == HeaderVerdict::kNoEvidence) {
      // Nothing but a few words, of which none is a name that training knew.
      const bool data = known_.size() > 0 && width_ + 1 >= known_.size() && width_ <= known_.size();
      return data ? unnamed(first) : named(records_[first], first + 1);
    }
    throw input_error(
        "{} could hold the columns' names or a row of data. Give `--header` or `--no-header`.",
        at_line(source_, records_[first].line));
  }

  /// The rows around a header may hold more names, and those under it units or labels.
  void read_labels(Layout& layout) const {
    const std::size_t next = layout.first_row;
    const std::size_t end =
        next + count_label_rows(records_.subspan(next), MissingMarks(options_.missing));
    const bool has_labels = end > next && !skips_.kept.contains(records_[next].line);
    if (has_labels && join_names(next - 1, layout)) {
      ++layout.first_row;
    } else if (!(next > 1 && join_names(next - 2, layout)) && has_labels) {
      layout.other_names = named(records_[next], 0).names;
      layout.other_names.resize(layout.names.size());
    }
    while (layout.first_row < end && (records_[layout.first_row].filled == 0 ||
                                      skips_.skip(records_[layout.first_row].line, Skips::kLabels)))
      ++layout.first_row;
  }

  /// Takes this record and the next for the header, if a cell of the upper one spans columns, as
  /// a merged cell does, and together they name more of them.
  bool join_names(std::size_t index, Layout& layout) const {
    const Record& upper = records_[index];
    const Record& lower = records_[index + 1];
    if (!are_stored(options_.sheet_cells) || !fits(upper) || !fits(lower) ||
        lower.line != upper.line + 1 || upper.count_filled() < 2 || upper.marked() ||
        upper.fields[upper.first_filled()].raw.ends_with(':'))
      return false;
    std::vector<std::string> names = joined_names(upper, lower, layout.names.size());
    std::vector<std::string> others(names.size());
    bool spans = false;
    for (std::size_t i = upper.first_filled(); i < std::min(names.size(), upper.size()); ++i) {
      others[i] = upper.fields[i].text();
      if (!others[i].empty() || names[i].empty()) continue;
      spans = true;
      others[i - 1].clear();
    }
    if (!spans || count_distinct(names) <= count_distinct(layout.names)) return false;
    layout = {std::move(names), true, false, upper.line, layout.first_row, std::move(others), true};
    return true;
  }

  bool fits(const Record& record) const {
    return !record.comment && record.filled > 0 && record.size() >= width_ &&
           record.filled <= sample_.usual_size;
  }

  HeaderVerdict judge(std::size_t index) const {
    if (known_.match(records_[index])) return HeaderVerdict::kNames;
    return judge_header(records_[index], records_.subspan(index + 1));
  }

  std::size_t next_fitting(std::size_t index) const {
    while (index < records_.size() && !fits(records_[index])) ++index;
    return index;
  }

  /// A title may have as many fields as the table: padded by a spreadsheet, or by chance.
  bool may_be_title(std::size_t index) const {
    const Record& record = records_[index];
    if (skips_.kept.contains(record.line) || (known_.match(record) && record.count_filled() > 1))
      return false;
    // Campbell's loggers describe the station in eight cells, however many columns follow.
    if (index == 0 && record.fields[0].text() == "TOA5") return true;
    const bool set_apart = index + 1 < records_.size() &&
                           (records_[index + 1].filled == 0 ||
                            text_.substr(0, records_[index + 1].offset).ends_with("\n\n"));
    return 2 * record.count_filled() <= width_ + (record.filled < width_ ? 1 : 0) ||
           record.marked() || set_apart;
  }

  bool has_header_under_marks(std::size_t index) const {
    while (index < records_.size() && records_[index].marked()) index = next_fitting(index + 1);
    return index < records_.size() && judge(index) == HeaderVerdict::kNames;
  }

  /// The first record of the table proper: its header, or else its first row.
  std::size_t find_first() const {
    std::size_t first = next_fitting(0);
    if (first == records_.size()) {
      throw input_error("{} holds no table. Give a CSV file with a row for each case.",
                        quote_path(source_));
    }
    for (std::size_t index = first;
         header_ != false && index < kTitleReach && may_be_title(index);) {
      index = next_fitting(index + 1);
      if (index == records_.size()) break;
      if (records_[index].marked() && has_header_under_marks(index)) continue;
      if (records_[index].count_filled() > 1 && judge(index) == HeaderVerdict::kNames &&
          (!may_be_title(index) || records_[index].count_filled() >= width_)) {
        // Blank lines may follow every row, so a title must also look less like a header.
        if (!has_number(records_[index]) || records_[first].count_filled() < width_) return index;
      }
    }
    const auto is_caption = [&](const Record& record) {
      return width_ > 2 && record.filled == 1 && !is_missing_marker(record.fields[0].raw) &&
             record.fields[0].raw.find(' ') != std::string_view::npos && !has_number(record) &&
             !skips_.kept.contains(record.line);
    };
    while (is_caption(records_[first]) && next_fitting(first + 1) < records_.size()) {
      first = next_fitting(first + 1);
    }
    return first;
  }

  /// Row names are distinct, and never fractions.
  bool starts_with_row_names(std::size_t first) const {
    std::unordered_set<std::string_view> names;
    for (const Record& record : records_.subspan(first)) {
      if (!fits(record)) continue;
      const std::string_view name = record.fields[0].raw;
      if (!names.insert(name).second || (parse_any_number(name) && !all_digits(name))) return false;
    }
    return names.size() >= 3 || records_[first].fields[0].quote != '\0';
  }

  /// A header that does not fit: in a comment, as NumPy writes it, or one name short, as R does.
  std::optional<Layout> names_above(std::size_t first) const {
    Record above = records_[first - 1];
    if (above.comment) {
      const std::size_t mark = above.fields[0].raw.find(' ');
      if (mark == std::string_view::npos) return std::nullopt;
      const bool counts = above.fields[0].raw.starts_with("# of ");
      Scanner(text_, sample_.dialect, above.offset + mark + 1, above.line).next(above);
      const bool names =
          fits(above) && (known_.match(above) ||
                          judge_header(above, records_.subspan(first)) == HeaderVerdict::kNames);
      if (!names) return std::nullopt;
      Layout layout = named(above, first);
      if (counts) layout.names[0].insert(0, "# ");
      return layout;
    }
    if (above.size() + 1 == width_ && above.filled == above.size() && !has_number(above) &&
        (above.size() > 1 || above.fields[0].quote != '\0') && starts_with_row_names(first)) {
      above.fields.insert(above.fields.begin(), Field{});
      ++above.filled;
      Layout layout = named(above, first);
      layout.row_names = true;
      return layout;
    }
    // Skipping what is nearly a row would lose the names, or data, without a word.
    const bool prose = sample_.dialect.delimiter == Dialect::kSpaces &&
                       above.size() + 1 != width_ && above.size() != width_ + 1;
    if (!fits(above) && above.filled > 1 && 2 * above.filled >= width_ && !above.marked() &&
        !prose) {
      refuse_ragged(above, width_, source_);
    }
    return std::nullopt;
  }

  Layout named(const Record& header, std::size_t first_row) const {
    if (header.open_quote) refuse_ragged(header, width_, source_);
    Layout layout{{}, true, false, header.line, first_row};
    for (const Field& field : header.fields) layout.names.push_back(tidy(field.text()));
    layout.names.resize(std::max(width_, header.filled));
    return layout;
  }

  Layout unnamed(std::size_t first) const {
    // In a few rows to predict, an empty last cell is more likely missing than a stray separator.
    const std::size_t size = sample_.usual_size;
    const bool keeps_empty = size == known_.size() || size + 1 == known_.size();
    return {std::vector<std::string>(keeps_empty ? size : width_), false, false,
            records_[first].line, first};
  }

  std::string_view text_;
  const Sample& sample_;
  std::span<const Record> records_;
  const std::string& source_;
  const ReadOptions& options_;
  std::optional<bool> header_;
  const KnownNames& known_;
  Skips& skips_;
  std::size_t width_ = 1;  ///< the usual size, less trailing separators
};

}  // namespace

Layout find_layout(const Contents& contents, const Sample& sample, const ReadOptions& options,
                   const KnownNames& known, Skips& skips) {
  if (sample.usual_size > kMaxColumns) {
    throw input_error(
        "{} has more than {} columns, which is the limit. Keep fewer, or check `--delimiter`.",
        quote_path(contents.source), kMaxColumns);
  }
  return LayoutFinder(contents, sample, options, known, skips).find();
}

void refuse_ragged(const Record& record, std::size_t width, const std::string& source) {
  if (record.open_quote) {
    throw input_error("{}: a quote is opened and never closed. Close or remove it.",
                      at_line(source, record.line));
  }
  throw input_error(
      "{} has {}, but the table has {}. Mend the line (a cell that holds the delimiter needs "
      "quotes), or give `--delimiter`.",
      at_line(source, record.line), count_of(record.size(), "cell"), count_of(width, "column"));
}

}  // namespace hfhr::table
