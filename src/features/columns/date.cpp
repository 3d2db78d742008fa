// A column of dates, periods or times of day: a trend, and the phases of the cycles that it covers.
#include <bit>
#include <map>
#include <numbers>

#include "features/columns/census.hpp"
#include "features/columns/number_reader.hpp"
#include "features/columns/scale.hpp"
#include "features/stored.hpp"
#include "table/calendar.hpp"

namespace hfhr::features {
namespace {

using namespace table;

constexpr support::Names<DateOrder, 3> kOrders{{"unknown", "day-first", "month-first"}};
constexpr double kSecondsInADay = 86'400;
constexpr double kDaysInAYear = 365.2425;
constexpr double kDaysInACentury = 36'525;
constexpr int kSecondsInAnHour = 3600;

/// A period whose phase gives two features, a sine and a cosine.
struct Cycle {
  std::string name;
  double days = 1;
};

std::optional<int> zone_at(const ColumnView& cells, std::size_t row) {
  if (cells[row].is_word()) return zone_of(cells.text(row));
  return cells.column.zones.empty() ? std::nullopt : std::optional(cells.column.zones[row]);
}

// The values of a part that the dates have, as bits; or 0 if chance could have left out the others.
std::uint32_t parts_seen(const CalendarPart& part, const std::vector<double>& dates) {
  std::set<std::pair<std::size_t, double>> occasions;
  for (const double date : dates)
    occasions.emplace(part.value_of(date), part.start_of_cycle(date + 1e-7));
  std::map<std::size_t, std::size_t> counts;
  for (const auto& occasion : occasions) ++counts[occasion.first];
  const auto share = static_cast<double>(counts.size()) / static_cast<double>(part.count);
  double log_chance = static_cast<double>(occasions.size()) * std::log(share);
  std::uint32_t seen = 0;
  std::size_t others = part.count;
  for (const auto& [value, count] : counts) {
    // Where one value came only once, the next may be new too.
    if (count < 2) return 0;
    seen |= 1U << value;
    log_chance += std::log(static_cast<double>(others--) / std::popcount(seen));
  }
  return log_chance < std::log(1e-3) ? seen : 0;
}

class DateColumn : public ScaledColumn {
 public:
  std::string_view kind() const override { return kDateKind.name; }

  CellReader reader(const ColumnView& cells, Tally& tally) const override {
    return [this, cells, &tally](std::size_t row) {
      double days = days_at(cells, row, tally);
      const bool is_count =
          cells[row].is_number() && !cells.column.holds_days && units_in_a_day > 0;
      if (knows_zones && !std::isnan(days) && !is_count &&
          zone.has_value() != zone_at(cells, row).has_value()) {
        days -= zone.value_or(0) / kSecondsInADay;
        tally.cell(zone ? "zone-assumed" : "zone-unexpected", cells, row, "time",
                   zone ? "with no zone, and took the zone of the training times"
                        : "with a zone, and set them to UTC, though the training times had none",
                   "Write the times alike.");
      }
      if (!clocks.empty() && !std::isnan(days))
        days += change_of_clock(cells, row, tally) / kSecondsInADay;
      note_if_far(days, cells, row, tally);
      for (std::size_t i = 0; i < parts.size() && !std::isnan(days); ++i) {
        if (has_seen(i, days)) continue;
        tally.cell("date-unseen", cells, row, "date",
                   say("whose {} training never had, and used the known ones nearby",
                       kCalendarParts[i].name),
                   "Date the rows as in training, or add such rows to it.");
        return Value{.number = days, .is_unseen = true};
      }
      return Value{days};
    };
  }

  double neighbour_of(double days, double level) const override {
    for (std::size_t i = 0; i < parts.size(); ++i) {
      if (has_seen(i, days)) continue;
      std::uint32_t left = parts[i];
      for (int skipped = static_cast<int>(level * std::popcount(left)); skipped > 0; --skipped)
        left &= left - 1;
      const CalendarPart& part = kCalendarParts[i];
      days += std::round((std::countr_zero(left) -
                          static_cast<double>(part.value_of(on_the_clock(days)))) *
                         part.days * 24) /
              24;
    }
    return days;
  }

  void store(nlohmann::json& json) const override {
    ScaledColumn::store(json);
    json.update({{"order", kOrders(order)},
                 {"units_in_a_day", units_in_a_day},
                 {"knows_zones", knows_zones},
                 {"zone", zone ? static_cast<double>(*zone) : NAN},
                 {"clocks", clocks},
                 {"parts", parts},
                 {"century_ends", century_ends},
                 {"cycles", nlohmann::json::array()}});
    for (const Cycle& cycle : cycles)
      json["cycles"].push_back({{"name", cycle.name}, {"days", cycle.days}});
  }

  /// For a column that does not show its own.
  DateOrder order = DateOrder::kUnknown;
  /// Of a column that counts seconds or milliseconds since 1970; else 0.
  double units_in_a_day = 0;
  /// The lead over UTC, in seconds, of the last training time that named a zone.
  std::optional<int> zone;
  bool knows_zones = true;
  /// The leads of the training times, if they are those of one place. Cycles then follow its clock.
  std::set<int> clocks;
  /// A year of two digits that would lie beyond this date is of the century before.
  double century_ends = HUGE_VAL;
  std::vector<Cycle> cycles;
  /// For each of kCalendarParts; see parts_seen.
  std::array<std::uint32_t, kCalendarParts.size()> parts{};

 private:
  double on_the_clock(double days) const { return days + zone.value_or(0) / kSecondsInADay; }
  bool has_seen(std::size_t part, double days) const {
    return parts[part] == 0 ||
           (parts[part] >> kCalendarParts[part].value_of(on_the_clock(days)) & 1) != 0;
  }

  // An hour's difference is summer time. But a lead of 0 may as well be UTC, from anywhere.
  int change_of_clock(const ColumnView& cells, std::size_t row, Tally& tally) const {
    const int usual = zone.value_or(0);
    const int own = zone_at(cells, row).value_or(usual);
    if (clocks.contains(own)) return own - usual;
    if (clocks.size() > 1 || std::abs(own - usual) != kSecondsInAnHour) return 0;
    if (own != 0 && usual != 0) return own - usual;
    tally.cell("zone-differs", cells, row, "time",
               "in a zone an hour from that of training, and set them to that zone",
               "If the clocks have changed, write the local times without a zone.");
    return 0;
  }

  // In days since 1970, or NaN if the cell is missing.
  double days_at(const ColumnView& cells, std::size_t row, Tally& tally) const {
    if (cells[row].is_number() && cells.column.holds_days) return cells[row].value();
    if (cells[row].is_number() && units_in_a_day > 0) return cells[row].value() / units_in_a_day;
    if (!cells[row].is_number() && !cells[row].is_word()) return NAN;
    const DateOrder used =
        cells.column.date_order != DateOrder::kUnknown ? cells.column.date_order : order;
    const std::string text = cells.text(row);
    DateReadings date = parse_date(text);
    if (!date.any()) date.day_first = date.month_first = parse_period(text);
    if (used == DateOrder::kUnknown && date.day_first != date.month_first &&
        !date.leans_day_first) {
      throw input_error(
          "{}: the column does not show whether {} has the day or the month first. Give "
          "`--date-order day-first` or `--date-order month-first`.",
          cells.locate(row), quote(text));
    }
    if (cells.column.date_order == DateOrder::kUnknown && date.day_first != date.month_first &&
        !date.leans_day_first && !cycles.empty() && parts[1] == 0)
      tally.column(
          "order-assumed", kInfo, name, "No date shows its order in",
          say(", so they are read {}, as in training (see `--date-order`)", kOrders(order)));
    const std::optional<double> days =
        used == DateOrder::kMonthFirst ? date.month_first : date.day_first;
    if (!days && !is_absence(cells, row))
      forgive_cell(cells, row, "a date like the others in the column", tally);
    return days.value_or(NAN) - (date.has_short_year && days > century_ends ? kDaysInACentury : 0);
  }

  // The periods that the dates cover well enough to learn from.
  void fit_rest(const std::vector<double>& dates) override {
    std::set<double> days;
    std::set<double> minutes;
    for (const double date : dates) {
      days.insert(std::floor(date));
      minutes.insert(std::round(1440 * (date - std::floor(date))));
    }
    const double span = *days.rbegin() - *days.begin();
    std::set<double> weekdays;
    bool monthly = true;
    double previous = -HUGE_VAL;
    for (const double day : days) {
      weekdays.insert(std::fmod(day - *days.begin(), 7));
      monthly = monthly && day - previous >= 28;
      previous = day;
    }
    const bool yearly = span > 360 * static_cast<double>(days.size() - 1);
    if (span >= 365 && !yearly) cycles.push_back({"year", kDaysInAYear});
    if (span >= 14 && !monthly && weekdays.size() > 1) cycles.push_back({"week", 7});
    if (minutes.size() > 1) cycles.push_back({"day", 1});
    std::vector<double> local(dates.size());
    std::ranges::transform(dates, local.begin(), [&](double date) { return on_the_clock(date); });
    for (std::size_t i = 0; i < parts.size() && !cycles.empty(); ++i)
      parts[i] = parts_seen(kCalendarParts[i], local);
  }

  std::vector<FeatureName> own_names() const override {
    std::vector<FeatureName> names;
    for (const Cycle& cycle : cycles)
      names.insert(names.end(), {{" (" + cycle.name + " sin)"}, {" (" + cycle.name + " cos)"}});
    return names;
  }

  float* write_own(double value, float* x) const override {
    for (const Cycle& cycle : cycles) {
      const double angle = 2 * std::numbers::pi * std::fmod(value, cycle.days) / cycle.days;
      *x++ = static_cast<float>(std::sin(angle));
      *x++ = static_cast<float>(std::cos(angle));
    }
    return x;
  }

  std::shared_ptr<ScaledColumn> copy() const override {
    return std::make_shared<DateColumn>(*this);
  }
  Setting setting_at(double days) const override {
    return {days, date_text(days), 1970 + days / kDaysInAYear};
  }
};

void note_reading(const Candidate& candidate, std::size_t row, double days) {
  const ColumnView& cells = candidate.cells;
  candidate.tally.note(
      {"read-as-dates",
       kInfo,
       say("In {}, {} is read as the date {} (see {}).", cells.quoted_name(), cells.shown(row),
           date_text(days), cells[row].is_number() ? "`--numeric`" : "`--categorical`"),
       {},
       cells.name()});
}

// A few numbers may look like dates by chance, and a few periods serve as well as labels.
bool holds_periods(const Candidate& candidate, bool with_marks) {
  constexpr std::size_t kFewestPeriods = 6;
  FewValues<double> distinct;
  std::optional<std::pair<std::size_t, double>> example;
  const auto parses = [&](std::size_t row) {
    const std::string text = candidate.cells.text(row);
    const std::optional<double> days = parse_period(text);
    if (days) distinct.add(*days);
    if (days && !example && !parse_date(text).any()) example = {row, *days};
    return days.has_value();
  };
  if (!mostly_parses(candidate.cells, with_marks, parses) || !example ||
      distinct.values.size() < kFewestPeriods)
    return false;
  note_reading(candidate, example->first, example->second);
  return true;
}

// Seconds or milliseconds since 1970, from 2001 to 2039. If they are amounts after all, the trend
// still has them, and the prior shrinks the cycles. It takes a telling name all the same.
double units_of_epoch_times(const Candidate& candidate) {
  const ColumnView& cells = candidate.cells;
  const auto first = std::ranges::find_if(cells.column.cells, &Cell::is_number);
  if (first == cells.column.cells.end() || cells.has_words()) return 0;
  const double unit = first->value() < 1e11 ? 1 : 1000;
  if (std::ranges::any_of(cells.column.cells, [&](Cell cell) {
        return cell.value() < 0.98e9 * unit || cell.value() > 2.2e9 * unit;
      }))
    return 0;
  const std::string name = fold(cells.name());
  const auto has = [&](const char* word) { return name.find(word) != std::string::npos; };
  if (std::ranges::none_of(
          std::array{"time", "date", "epoch", "unix", "utc", "created", "_ts", "_at"}, has) &&
      name != "ts" && name != "t") {
    candidate.tally.column("perhaps-times", kInfo, cells.name(), "Read", " as plain numbers",
                           "If they are times since 1970, put the word time in the name, so that "
                           "daily and weekly cycles can be learned.");
    return 0;
  }
  note_reading(candidate, static_cast<std::size_t>(first - cells.column.cells.begin()),
               first->value() / unit / kSecondsInADay);
  return unit * kSecondsInADay;
}

// Dates such as 01/02/2020 and 01/03/2021 are the firsts of their months.
DateOrder order_of_firsts(const Candidate& candidate, const RowList& rows) {
  const ColumnView& cells = candidate.cells;
  std::array<bool, 2> are_firsts{true, true};
  bool is_in_doubt = false;
  std::set<std::string> years;
  std::set<double> days;
  for (const std::size_t row : rows) {
    const DateReadings date = parse_date(cells.text(row));
    if (!date.day_first || !date.month_first || date.leans_day_first) return DateOrder::kUnknown;
    is_in_doubt |= date.day_first != date.month_first;
    const std::string day_first = date_text(*date.day_first);
    are_firsts[0] &= day_first.substr(8, 2) == "01";
    are_firsts[1] &= day_first.substr(5, 2) == "01";
    if (!are_firsts[0] && !are_firsts[1]) return DateOrder::kUnknown;
    years.insert(day_first.substr(0, 4));
    days.insert(*date.day_first);
  }
  // Within one year they could as well be the first days of January.
  if (!is_in_doubt || are_firsts[0] == are_firsts[1] || years.size() < 2 || days.size() < 4)
    return DateOrder::kUnknown;
  candidate.tally.column("firsts-of-months", kInfo, cells.name(), "The dates in",
                         " are read as the firsts of their months (see `--date-order`)");
  return are_firsts[0] ? DateOrder::kDayFirst : DateOrder::kMonthFirst;
}

// Dates such as 21-03-30. Days reach the end of a month, and vary more than years do.
void refuse_short_years_first(const ColumnView& cells, const RowList& rows) {
  std::set<int> firsts;
  std::set<int> lasts;
  for (const std::size_t row : rows) {
    const std::string text = cells.text(row);
    if (!is_digit(text[0]) || !parse_date("20" + text).any() || !parse_date(text).day_first ||
        text.size() < 8 || !all_digits(text.substr(6, 2)))
      return;
    firsts.insert(std::stoi(text.substr(0, 2)));
    lasts.insert(std::stoi(text.substr(6, 2)));
  }
  if (rows.empty() || *lasts.rbegin() < 27 || *firsts.rbegin() == 1 ||
      *lasts.rbegin() - *lasts.begin() <= *firsts.rbegin() - *firsts.begin())
    return;
  throw input_error(
      "{}: dates such as {} seem to have the year first. Write the years with four digits; or, if "
      "the day is first, give `--date-order day-first`.",
      cells.locate(rows.back()), cells.shown(rows.back()));
}

// Years of two digits go round, and begin after their widest gap.
double end_of_the_century(const Candidate& candidate, const RowList& rows) {
  std::vector<double> dates;
  for (const std::size_t row : rows) {
    const DateReadings date = parse_date(candidate.cells.text(row));
    if (date.has_short_year) dates.push_back(date.day_first.value_or(date.month_first.value_or(0)));
  }
  if (dates.empty()) return HUGE_VAL;
  std::ranges::sort(dates);
  double widest = dates.front() + kDaysInACentury - dates.back();
  double end = HUGE_VAL;
  for (std::size_t i = 1; i < dates.size(); ++i) {
    if (dates[i] - dates[i - 1] <= widest || dates[i] < 30 * kDaysInAYear) continue;
    widest = dates[i] - dates[i - 1];
    end = std::max(dates[i] - widest / 2, 30 * kDaysInAYear);
  }
  const double last = std::min(end, 99 * kDaysInAYear - 1);
  candidate.tally.note(
      {"century-assumed", end < HUGE_VAL || dates.back() > 70 * kDaysInAYear ? kWarning : kInfo,
       say("In {}, years of two digits are taken for {} to {}.", candidate.cells.quoted_name(),
           date_text(last - kDaysInACentury + 366).substr(0, 4), date_text(last).substr(0, 4)),
       "If that is wrong, write them with four.", candidate.cells.name()});
  return end;
}

void keep_clocks(const Candidate& candidate, const RowList& rows, DateColumn& column) {
  for (const std::size_t row : rows) {
    if (const std::optional<int> zone = zone_at(candidate.cells, row);
        zone && !candidate.cells[row].is_missing())
      column.clocks.insert(column.zone.emplace(*zone));
  }
  if (!candidate.reads_in_context ||
      (column.zone && *column.clocks.rbegin() - *column.clocks.begin() > kSecondsInAnHour))
    column.clocks.clear();
}

Encoder claim_dates(const Candidate& candidate) {
  const ColumnView& cells = candidate.cells;
  const auto column = std::make_shared<DateColumn>();
  column->name = cells.name();
  column->order = cells.column.date_order;
  if (cells.column.holds_days && candidate.declared != Declared::kLabels) {
    keep_clocks(candidate, candidate.rows, *column);
    return column;
  }
  if (candidate.declared != Declared::kNothing) return nullptr;

  const bool with_marks = has_marks(candidate);
  const bool are_periods = holds_periods(candidate, with_marks);
  if (!are_periods) column->units_in_a_day = units_of_epoch_times(candidate);
  if (column->units_in_a_day > 0) return column;
  RowList dated;
  const auto form_of = [&](std::size_t row) {
    if (!cells[row].is_word())
      return !cells[row].is_number() ? Form::kMissing : are_periods ? Form::kValue : Form::kOther;
    if (with_marks && is_absence(cells, row)) return Form::kMissing;
    const std::string text = cells.text(row);
    if (!(are_periods ? parse_period(text).has_value() : parse_date(text).any()))
      return Form::kOther;
    dated.push_back(row);
    return Form::kValue;
  };
  // Durations of under a day look like times of day.
  if (!are_periods &&
      (!cells.has_words() || (has_many_durations(candidate, false) &&
                              mostly_parses(cells, with_marks, [&](std::size_t row) {
                                return parse_duration(cells.text(row)).has_value();
                              }))))
    return nullptr;
  if (!holds_only_values(candidate, form_of, "date", ", or name the column in `--categorical`"))
    return nullptr;
  keep_clocks(candidate, dated, *column);
  if (are_periods) return column;
  if (!candidate.has_given_date_order) refuse_short_years_first(cells, dated);
  if (column->order == DateOrder::kUnknown) column->order = order_of_firsts(candidate, dated);
  if (candidate.reads_in_context) column->century_ends = end_of_the_century(candidate, dated);
  return column;
}

std::shared_ptr<ColumnEncoder> load_dates(const nlohmann::json& json) {
  const auto column = std::make_shared<DateColumn>();
  column->load_scale(json);
  column->order = stored::choice(json, "order", kOrders);
  column->units_in_a_day = stored::number(json, "units_in_a_day", -1);
  column->knows_zones = stored::flag(json, "knows_zones");
  if (const double zone = stored::number_or(NAN, json, "zone"); std::abs(zone) < kSecondsInADay)
    column->zone = static_cast<int>(zone);
  for (const double lead : stored::numbers(json, "clocks", 0, kSecondsInAnHour))
    column->clocks.insert(static_cast<int>(std::clamp(lead, -kSecondsInADay, kSecondsInADay)));
  std::ranges::transform(stored::numbers(json, "parts", column->parts.size(), column->parts.size()),
                         column->parts.begin(), [](double bits) {
                           return static_cast<std::uint32_t>(std::clamp(bits, 0.0, 0x1p31));
                         });
  column->century_ends = stored::number_or(HUGE_VAL, json, "century_ends");
  for (const nlohmann::json& cycle : stored::list(json, "cycles", 0, 3))
    column->cycles.push_back({stored::name(cycle, "name"), stored::number(cycle, "days", 0)});
  return column;
}

}  // namespace

const Kind kDateKind{"date", "Dates are in", claim_dates, load_dates};

}  // namespace hfhr::features
