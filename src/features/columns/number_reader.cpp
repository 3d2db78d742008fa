#include "features/columns/number_reader.hpp"

#include "features/columns/census.hpp"
#include "features/stored.hpp"
#include "table/marks.hpp"
#include "table/number.hpp"

namespace hfhr::features {
namespace {

using namespace table;

constexpr support::Names<ClockForm, 3> kClocks{{"any", "two-parts", "full"}};

// A code is chosen to be impossible: far beyond the values, or negative where they cannot be.
bool is_impossible(double code, bool repeats, double least, double most) {
  if (!(least < most)) return false;
  const double gap = std::max(least - code, code - most);
  return (code <= -99 && least >= 0) ||
         (gap > (repeats ? 1 : 5) * (most - least) && gap > 0.3 * std::abs(code));
}

std::vector<double> find_codes(std::vector<double> values, bool short_ones_too) {
  // A survey's answers are small whole numbers, so two digits are enough.
  const bool are_answers = short_ones_too && support::are_whole(values);
  const auto is_suspect = [&](double value) {
    return is_spelled_as_code(value) ||
           (are_answers && (value == 77 || value == 88 || (value >= 96 && value <= 98)));
  };
  if (values.empty() ||
      !(is_suspect(std::ranges::min(values)) || is_suspect(std::ranges::max(values))))
    return {};
  std::map<double, std::size_t> suspects;
  std::erase_if(values, [&](double value) { return is_suspect(value) && ++suspects[value] > 0; });
  if (values.size() < 10) return {};
  const auto [least, most] = std::ranges::minmax(values);
  // Beside prices of 199 and 299, 999 is one more.
  const bool are_prices =
      2 * std::ranges::count_if(
              values, [](double value) { return std::fmod(std::floor(value), 10) == 9; }) >
      std::ssize(values);
  std::vector<double> codes;
  for (const auto& [value, count] : suspects) {
    if (!(value > 0 && are_prices) && is_impossible(value, count > 1, least, most))
      codes.push_back(value);
  }
  return codes;
}

std::optional<ClockForm> find_clock(const Candidate& candidate, bool with_marks) {
  const ColumnView& cells = candidate.cells;
  std::map<ClockForm, std::string> examples;
  bool are_all_times = true;
  const auto parses = [&](std::size_t row) {
    const std::string text = cells[row].is_word() ? cells.text(row) : "";
    if (!parse_duration(text)) return false;
    examples.try_emplace(clock_form(text), text);
    are_all_times = are_all_times && parse_date(text).any();
    return true;
  };
  if (!mostly_parses(cells, with_marks, parses)) return std::nullopt;
  if (are_all_times && examples.size() > 1) {
    throw input_error(
        "{}, column {}: beside {}, {} could be hours and minutes or minutes and seconds. Write "
        "every cell as h:mm:ss.",
        quote_path(cells.table.source()), cells.quoted_name(), quote(examples[ClockForm::kFull]),
        quote(examples[ClockForm::kTwoParts]));
  }
  const auto& [form, example] = *examples.begin();
  candidate.tally.note({"durations",
                        kInfo,
                        say("Times in {} are read as numbers: {} is {}.", cells.quoted_name(),
                            quote(example), parse_duration(example).value_or(0)),
                        {},
                        cells.name()});
  return examples.size() > 1 ? ClockForm::kBoth : form;
}

void note_mark(const ColumnView& cells, std::size_t row, Marked mark, Tally& tally) {
  const auto note_as = [&](std::string_view code, const char* how) {
    const auto describe = [&] {
      return [=, name = cells.quoted_name(), shown = cells.shown(row)](const Tally::Count& count,
                                                                       Note& note) {
        note.what = say("In {}, {} such as {} {} read as {}{}.", name,
                        count_of(count.cells, "cell"), shown, count.cells == 1 ? "is" : "are",
                        mark.kind == Mark::kAbsent ? "" : fmt::format("{}, ", mark.value), how);
      };
    };
    tally.add(code, kInfo, cells.name(), describe, true);
  };
  if (mark.kind == Mark::kAbsent) note_as("marks-missing", "missing");
  if (mark.kind == Mark::kLimit) note_as("marks-limit", "since the value itself is not known");
  if (mark.kind == Mark::kRange) note_as("marks-range", "the middle of the range");
  if (mark.kind == Mark::kFlag) note_as("marks-flag", "without the flag");
}

}  // namespace

bool has_many_durations(const Candidate& candidate, bool times_of_day_too) {
  const ColumnView& cells = candidate.cells;
  FewValues<std::string> words;
  bool has_others = times_of_day_too;
  for (std::size_t row = 0; row < cells.size() && !(has_others && words.are_many()); ++row) {
    if (!cells[row].is_word() || is_absence(cells, row)) continue;
    words.add(cells.text(row));
    has_others = has_others || !parse_date(cells.text(row)).any();
  }
  return has_others && words.are_many();
}

std::optional<NumberReader> NumberReader::claim(const Candidate& candidate, bool may_be_durations,
                                                const Message& as_labels) {
  const ColumnView& cells = candidate.cells;
  const bool is_declared = candidate.declared == Declared::kNumbers;
  const bool with_marks = has_marks(candidate);
  NumberReader reader{.decimal = cells.column.decimal,
                      .keeps_limits = candidate.keeps_limits,
                      .signs = cells.column.signs,
                      .forgives_slips = candidate.is_input};
  if (is_declared || may_be_durations) {
    const std::optional<ClockForm> clock = find_clock(candidate, with_marks);
    reader.is_duration = clock.has_value();
    reader.clock = clock.value_or(ClockForm::kBoth);
  }
  const auto form_of = [&](std::size_t row) {
    if (!cells[row].is_word()) return cells[row].is_number() ? Form::kValue : Form::kMissing;
    const std::string text = cells.text(row);
    const Mark mark = with_marks ? read_marked(text, reader.decimal).kind : Mark::kNone;
    if (mark == Mark::kAbsent) return Form::kMissing;
    return mark != Mark::kNone || (reader.is_duration && parse_duration(text)) ? Form::kValue
                                                                               : Form::kOther;
  };
  if (!holds_only_values(candidate, form_of, "number", as_labels) && !is_declared)
    return std::nullopt;

  for (const std::size_t row : candidate.rows) {
    if (cells[row].is_word()) reader.read_word(cells, row, candidate.tally);
  }
  if (!is_declared) reader.guess_codes(candidate);
  return reader;
}

void NumberReader::guess_codes(const Candidate& candidate) {
  guesses_codes = !is_duration && !candidate.cells.column.holds_days;
  if (!guesses_codes) return;
  const ColumnView& cells = candidate.cells;
  std::vector<double> values;
  for (std::size_t row = 0; row < cells.size(); ++row) {
    const Marked mark = cells[row].is_word() ? read_marked(cells.text(row), decimal) : Marked{};
    if (cells[row].is_number()) values.push_back(cells[row].value());
    if (mark.kind != Mark::kNone && mark.kind != Mark::kAbsent) values.push_back(mark.value);
  }
  codes = find_codes(std::move(values), candidate.reads_in_context);
}

double NumberReader::read_word(const ColumnView& cells, std::size_t row, Tally& tally) const {
  const std::string text = cells.text(row);
  if (const std::optional<double> seconds = is_duration ? parse_duration(text) : std::nullopt) {
    if (clock == ClockForm::kBoth || clock_form(text) == clock) return *seconds;
    throw input_error(
        "{}: {} cannot be compared with the times in training, since two parts may be hours and "
        "minutes or minutes and seconds. Write it as they were, {}.",
        cells.locate(row), cells.shown(row),
        clock == ClockForm::kFull ? "as h:mm:ss" : "as text of two parts, such as 35:00");
  }
  if (least == 0 && most == 1 && (spells(text, "true") || spells(text, "false")))
    return spells(text, "true") ? 1 : 0;
  const Marked mark = read_marked(text, cells.column.decimal);
  if (mark.kind == Mark::kNone) {
    forgives_slips ? forgive_cell(cells, row, "a number", tally)
                   : refuse_cell(cells, row, "a number");
    return NAN;
  }
  if (mark.kind == Mark::kLimit && keeps_limits) return mark.limit;
  note_mark(cells, row, mark, tally);
  return mark.kind == Mark::kAbsent ? NAN : mark.value;
}

double NumberReader::read(const ColumnView& cells, std::size_t row, Tally& tally) const {
  const Column& column = cells.column;
  double value = cells[row].is_word() ? read_word(cells, row, tally) : cells[row].value();
  if (std::isnan(value)) return NAN;

  if (column.texts && !column.shows_decimal && column.decimal != decimal)
    value = parse_number(cells.text(row), decimal).value_or(value);
  if (std::ranges::count(codes, value) == 0 &&
      !(guesses_codes && is_impossible(value, false, least, most) && is_spelled_as_code(value)))
    return value;
  const auto describe = [&] {
    return [value, name = cells.name()](const Tally::Count& count, Note& note) {
      note.what = say("In {}, {} is taken for a code of a missing value, in {}.", quote(name),
                      value, count_of(count.cells, "cell"));
      note.remedy = say("If it is a true value, train with `--numeric {}`.", name);
    };
  };
  tally.add("missing-code", kWarning, cells.name(), describe, true);
  return NAN;
}

nlohmann::json NumberReader::store() const {
  return {{"duration", is_duration},
          {"clock", kClocks(clock)},
          {"decimal_comma", decimal == ','},
          {"codes", codes},
          {"guesses_codes", guesses_codes},
          {"limits", keeps_limits},
          {"signs", signs}};
}

NumberReader NumberReader::load(const nlohmann::json& json) {
  return {stored::flag(json, "duration"),
          stored::choice(json, "clock", kClocks),
          stored::flag(json, "decimal_comma") ? ',' : '.',
          stored::numbers(json, "codes", 0, kMaxFileBytes),
          stored::flag(json, "guesses_codes"),
          stored::flag(json, "limits"),
          static_cast<std::uint32_t>(std::clamp(stored::number(json, "signs"), 0.0, 0x1p31))};
}

}  // namespace hfhr::features
