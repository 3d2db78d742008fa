#include "features/columns/census.hpp"

#include <fmt/ranges.h>

#include "table/labels.hpp"
#include "table/marks.hpp"
#include "table/number.hpp"

namespace hfhr::features {
namespace {

using namespace table;

/// An input may have one unreadable cell in so many rows.
constexpr std::size_t kRowsForASlip = 50;

struct CellsOfAForm {
  RowList rows;
  FewValues<std::string> distinct;
};

/// Tells a column of values with slips from one of codes, such as 2, 3, 4 and "5more".
bool are_slips(const CellsOfAForm& others, const CellsOfAForm& values) {
  const std::size_t count = others.rows.size();
  const std::size_t distinct = others.distinct.values.size();
  if (count <= 2) return values.rows.size() > count + 1;
  if (values.distinct.are_many()) return 10 * count <= values.rows.size() || distinct <= 3;
  return 20 * count <= values.rows.size() && count < 3 * distinct;
}

Message remedy_for_slips(const ColumnView& cells, const RowList& rows, bool is_input) {
  const bool has_point = cells.column.decimal == '.';
  if (parse_number(tidy(cells.text(rows[0])), has_point ? ',' : '.'))
    return say("<<, or give `--decimal {}`|| (the others have a decimal {})>>",
               has_point ? "comma" : "point", has_point ? "point" : "comma");
  FewValues<std::string> words;
  for (const std::size_t row : rows) words.add(tidy(cells.text(row)));
  // A list would be split at a word's own commas, and a terminal has no room for a long word.
  const bool can_list =
      !words.are_many() && std::ranges::all_of(words.values, [](const std::string& word) {
        return word.size() <= 60 && word.find(',') == std::string::npos;
      });
  Message remedy = can_list && words.values.size() > 1
                       ? say(", or give `--missing {}` if all those stand for a missing one",
                             fmt::join(words.values, ","))
                       : say(", or give `--missing {}` if it stands for a missing one",
                             tidy(cells.text(rows[0])));
  if (!is_input && !is_digit(cells.text(rows[0])[0]))
    remedy = say(", or write its limit as in <0.5{}", remedy);
  const std::string place = cells.table.place(rows[0]);
  if (std::string_view line = place; rows[0] < 3 && take(line, "line "))
    remedy = say("{}<<, or `--skip-lines {}` if the line holds labels||>>", remedy, line);
  return remedy;
}

Mark mark_of(const ColumnView& cells, std::size_t row) {
  return cells[row].is_word() ? read_marked(cells.text(row), cells.column.decimal).kind
                              : Mark::kNone;
}

}  // namespace

bool has_marks(const Candidate& candidate) {
  const ColumnView& cells = candidate.cells;
  if (candidate.declared == Declared::kLabels) return false;
  if (candidate.declared == Declared::kNumbers) return true;
  if (!cells.has_words()) return false;
  std::map<Mark, std::size_t> counts;
  FewValues<double> distinct;
  std::size_t values = 0;
  std::size_t strangers = 0;
  for (std::size_t row = 0; row < cells.size(); ++row) {
    if (cells[row].is_number()) {
      ++values;
      distinct.add(cells[row].value());
    }
    if (!cells[row].is_word()) continue;
    const std::string text = cells.text(row);
    const Marked mark = read_marked(text, cells.column.decimal);
    const Mark kind = mark.kind;
    if (kind == Mark::kNone) {
      ++(std::ranges::any_of(text, is_digit) &&
                 (parse_date(text).any() || parse_period(text) || parse_duration(text))
             ? values
             : strangers);
      if (strangers > 100 + cells.size() / 10) return false;
      continue;
    }
    ++counts[kind];
    if (kind == Mark::kDigits) ++values;
    if (kind != Mark::kAbsent) distinct.add(mark.value);
  }
  // Without plain numbers beside them, flags and ranges are units, bands or parts of codes.
  const bool are_measured =
      distinct.are_many() && 10 * values >= counts[Mark::kFlag] && values >= counts[Mark::kRange];
  const bool only_absences =
      counts[Mark::kLimit] + counts[Mark::kFlag] + counts[Mark::kRange] + strangers == 0;
  return values > 0 && 10 * strangers <= values && (are_measured || only_absences);
}

bool is_absence(const ColumnView& cells, std::size_t row) {
  return mark_of(cells, row) == Mark::kAbsent;
}

bool holds_only_values(const Candidate& candidate,
                       const std::function<Form(std::size_t row)>& form_of, const char* noun,
                       const Message& as_labels) {
  const ColumnView& cells = candidate.cells;
  CellsOfAForm values;
  CellsOfAForm others;
  for (const std::size_t row : candidate.rows) {
    const Form form = form_of(row);
    if (form == Form::kMissing) continue;
    CellsOfAForm& group = form == Form::kValue ? values : others;
    group.rows.push_back(row);
    if (!group.distinct.are_many())
      group.distinct.add(cells[row].is_number() ? fmt::to_string(cells[row].value())
                                                : spelling_of(cells, row));
    // So much other text is no slip, and need not be looked at further.
    if (others.rows.size() > 2 + cells.size() / 10 && others.distinct.values.size() > 3)
      return false;
  }
  if (others.rows.empty()) return !values.rows.empty();
  if (!are_slips(others, values)) return false;
  if (candidate.is_input && values.distinct.are_many() &&
      others.rows.size() <= values.rows.size() / kRowsForASlip)
    return true;
  // As labels, many values would be learned one by one.
  refuse_cell(cells, others.rows[0], fmt::format("a {}, as others in the column are", noun),
              say("{}{}", remedy_for_slips(cells, others.rows, candidate.is_input),
                  values.distinct.are_many() ? "" : as_labels));
}

bool mostly_parses(const ColumnView& cells, bool with_marks,
                   const std::function<bool(std::size_t row)>& parses) {
  std::size_t failures = 0;
  std::size_t successes = 0;
  for (std::size_t row = 0; row < cells.size(); ++row) {
    if (!cells[row].is_number() && !cells[row].is_word()) continue;
    const Mark mark = with_marks ? mark_of(cells, row) : Mark::kNone;
    if (mark == Mark::kAbsent) continue;
    if (parses(row)) {
      ++successes;
    } else if (cells[row].is_number() || mark != Mark::kNone || ++failures > cells.size() / 20) {
      return false;
    }
  }
  return successes > 10 * failures;
}

void forgive_cell(const ColumnView& cells, std::size_t row, const char* expected, Tally& tally) {
  const auto describe = [&] {
    return [=, example = cells.example(row)](const Tally::Count& count, Note& note) {
      note.what = say("Read {} as missing, such as {}, which is not {}.",
                      count_of(count.cells, "cell"), example, expected);
      note.remedy = "If they have a value, correct them.";
    };
  };
  if (tally.add("cells-unread", kWarning, cells.name(), describe, true) >
      cells.table.rows_in_all() / kRowsForASlip)
    refuse_cell(cells, row, expected);
}

void refuse_cell(const ColumnView& cells, std::size_t row, std::string_view expected,
                 const Message& remedy) {
  throw input_error("{}: {} is not {}. Correct the cell or leave it empty{}.", cells.locate(row),
                    cells.shown(row), expected, remedy);
}

}  // namespace hfhr::features
