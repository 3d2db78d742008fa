// A column of numbers or durations.
#include "features/associations.hpp"
#include "features/columns/census.hpp"
#include "features/columns/identifier.hpp"
#include "features/columns/number_reader.hpp"
#include "features/columns/scale.hpp"
#include "features/stored.hpp"

namespace hfhr::features {
namespace {

using namespace table;

// The least value that a logarithm must tell apart, if the middle half of the values spans more
// than a power of ten; or else 0. A dose of 0 lies one power below the rest.
double floor_of_decades(std::vector<double> values) {
  const std::size_t zeros = std::erase(values, 0);
  if (values.size() < zeros || support::count_distinct(values) < 5 ||
      std::ranges::min(values) < 0 ||
      support::sample_quantile(values, 0.75) < 20 * support::sample_quantile(values, 0.25))
    return 0;
  return std::max(support::sample_quantile(values, 0.01) / (zeros > 0 ? 10 : 1),
                  1e-30 * std::ranges::max(values));
}

// As a share of the variance of y.
double left_by_a_parabola(const std::vector<double>& x, const std::vector<double>& y) {
  std::vector<double> squares = x;
  for (double& value : squares) value *= value;
  const double first = support::correlation(x, y);
  const double second = support::correlation(squares, y);
  const double both = support::correlation(x, squares);
  return std::max(
      1e-12, 1 - (first * first + second * second - 2 * first * second * both) / (1 - both * both));
}

class NumberColumn : public ScaledColumn {
 public:
  std::string_view kind() const override { return kNumberKind.name; }

  CellReader reader(const ColumnView& cells, Tally& tally) const override {
    if (has_percent != cells.column.percent && cells.size() > 0)
      tally.column("percent-differs", kWarning, name,
                   "Only one of this file and the training file has percent signs in",
                   "; 50% is read as 0.5");
    if (numbers.signs != 0 && (cells.column.signs & ~numbers.signs) != 0)
      tally.column("signs-differ", kWarning, name, "The currency in",
                   " is not that of training, and is read as if it were", "Convert the amounts.");
    return [this, cells, &tally](std::size_t row) {
      const double value = numbers.read(cells, row, tally);
      if (cells.column.holds_days && cells[row].is_number())
        throw input_error("{} is a date, where training had numbers. Give numbers.",
                          cells.locate(row));
      note_if_far(value, cells, row, tally);
      return Value{value};
    };
  }

  Encoder fitted(const Training& training) const override {
    const Identifier identifier =
        is_declared ? Identifier::kNo : judge_identifier(training.cells, training.all_rows);
    if (identifier == Identifier::kYes) return drop_identifier(training);
    if (identifier == Identifier::kPerhaps)
      training.tally.column("perhaps-identifier", kInfo, name, "Kept",
                            ", which may only identify rows (see `--drop`)");
    NumberColumn tested = *this;
    std::erase_if(tested.numbers.codes,
                  [&](double code) { return is_unlike_gaps(code, training); });
    if (training.recipe.takes_logarithms) tested.judge_decades(training);
    return tested.ScaledColumn::fitted(training);
  }

  void store(nlohmann::json& json) const override {
    ScaledColumn::store(json);
    json.update({{"percent", has_percent},
                 {"reading", numbers.store()},
                 {"log_floor", log_floor},
                 {"logged", is_logged}});
  }

  void fit_rest(const std::vector<double>& /*values*/) override {
    numbers.least = least_;
    numbers.most = most_;
    // The value itself is then one more curve.
    if (is_logged) curves_.push_back({{least_, most_}, {-0.4, 3.6}});
  }

  std::optional<Setting> to_try(double share) const override {
    if (log_floor == 0 || share <= 0 || share >= 1) return ScaledColumn::to_try(share);
    const double value = log_floor * std::pow(most_ / log_floor, share);
    const double rounded =
        has_whole_values() ? std::round(value) : std::stod(fmt::format("{:.3g}", value));
    return setting_at(std::clamp(rounded, least_, most_));
  }

  NumberReader numbers;
  bool has_percent = false;
  bool is_declared = false;
  /// The least usual value, if they span powers of ten; or else 0.
  double log_floor = 0;
  /// Whether the network sees the logarithm.
  bool is_logged = false;

 private:
  // A sum of amounts follows their values, however many powers of ten they span. So the logarithm
  // must fit the target clearly better.
  void judge_decades(const Training& training) {
    constexpr std::size_t kMostRows = 5000;
    constexpr double kClearGain = 2;
    const RowList positions = support::scattered(training.rows.size(), kMostRows);
    RowList rows = positions;
    for (std::size_t& row : rows) row = training.rows[row];
    const std::vector<double> values = values_in(training.cells, rows);
    std::vector<double> x;
    std::vector<double> y;
    for (std::size_t i = 0; i < values.size(); ++i) {
      if (std::isnan(values[i])) continue;
      x.push_back(values[i]);
      y.push_back(training.targets[positions[i]]);
    }
    log_floor = floor_of_decades(x);
    if (log_floor == 0) return;
    const double by_value = left_by_a_parabola(x, y);
    for (double& value : x) value = std::log(std::max(value, log_floor));
    is_logged = static_cast<double>(x.size()) / 2 * std::log(by_value / left_by_a_parabola(x, y)) >
                kClearGain;
  }

  double standardised(double value) const override {
    if (!is_logged) return ScaledColumn::standardised(value);
    return 3.5 * (std::log(std::max(value / log_floor, 0.1)) / std::log(most_ / log_floor) - 0.5);
  }
  std::shared_ptr<ScaledColumn> copy() const override {
    return std::make_shared<NumberColumn>(*this);
  }
  Setting setting_at(double value) const override { return {value, fmt::to_string(value), value}; }

  // A sorted file gives its counter a false link with the target, and a week's number a true one.
  Encoder drop_identifier(const Training& training) const {
    if (go_together(values_in(training.cells, training.rows), training.targets)) {
      training.tally.note(
          {"identifier-matters", kCaution,
           say("Dropped {} as an identifier, though the target goes with it.", quote(name)),
           say("If it is a measurement or a time, give `--numeric {0}`; if not, `--drop {0}`.",
               name),
           name});
    } else {
      training.tally.column("dropped-identifier", kWarning, name, "Dropped", " as an identifier");
    }
    return nullptr;
  }

  // The feature for missing cells would learn even a true 999, unless it has true gaps to share
  // with.
  bool is_unlike_gaps(double code, const Training& training) const {
    const std::vector<double> values = values_in(training.cells, training.rows);
    RowList coded;
    RowList gaps;
    for (std::size_t i = 0; i < values.size(); ++i) {
      if (std::isnan(values[i]))
        (training.cells[training.rows[i]].value() == code ? coded : gaps).push_back(i);
    }
    if (coded.empty() || gaps.empty() || !training.differ(coded, gaps)) return false;
    training.tally.note(
        {"code-kept", kWarning,
         say("In {}, {} is kept as a value, since its rows differ from those with no value.",
             quote(name), code),
         say("If it stands for a missing one, give `--missing {}`.", code), name});
    return true;
  }
};

bool names_a_postal_code(const std::string& name) {
  std::string letters = fold(name);
  std::erase_if(letters, [](char c) { return !is_letter(c); });
  return std::ranges::any_of(
      std::array{"zip", "zipcode", "postcode", "postalcode", "plz", "fips", "pincode"},
      [&](const char* word) { return letters.ends_with(word); });
}

// Whether whole numbers are labels. Those of one width with leading zeros are, if they repeat and
// are no times of day. Where that is in doubt, it leaves a hint.
bool holds_codes(const Candidate& candidate) {
  const ColumnView& cells = candidate.cells;
  if (!cells.column.padded && !names_a_postal_code(cells.name())) return false;
  const bool with_marks = has_marks(candidate);
  std::set<double> distinct;
  std::set<std::size_t> widths;
  std::size_t count = 0;
  bool are_times = true;
  std::string example;
  for (std::size_t row = 0; row < cells.size(); ++row) {
    if (cells[row].is_word() && !(with_marks && is_absence(cells, row))) return false;
    if (!cells[row].is_number()) continue;
    const std::string text = cells.text(row);
    if (!all_digits(text)) return false;
    if (example.empty() || (text[0] == '0' && example[0] != '0')) example = text;
    distinct.insert(cells[row].value());
    widths.insert(text.size());
    ++count;
    are_times = are_times && text.size() == 4 && text.substr(0, 2) <= "24" && text[2] < '6';
  }
  if (example.size() < 3 || are_times) return false;
  const bool is_sure = cells.column.padded && widths.size() == 1 && count >= 3 * distinct.size();
  candidate.tally.note(
      is_sure ? Note{"codes",
                     kInfo,
                     say("{} holds codes such as {}, and is read as a category (see `--numeric`).",
                         cells.quoted_name(), quote(example)),
                     {},
                     cells.name()}
              : Note{"perhaps-codes", kInfo, say("{} is read as numbers.", cells.quoted_name()),
                     say("If values such as {} are codes, give `--categorical {}`.", quote(example),
                         cells.name()),
                     cells.name()});
  return is_sure;
}

Encoder claim_numbers(const Candidate& candidate) {
  if (candidate.declared == Declared::kLabels) return nullptr;
  if (candidate.declared == Declared::kNothing && holds_codes(candidate)) return nullptr;
  // Times of day serve better as dates, which know that midnight follows the evening.
  const std::optional<NumberReader> numbers = NumberReader::claim(
      candidate, has_many_durations(candidate, false), ", or name the column in `--categorical`");
  if (!numbers) return nullptr;
  const auto column = std::make_shared<NumberColumn>();
  column->name = candidate.cells.name();
  column->numbers = *numbers;
  column->has_percent = candidate.cells.column.percent;
  column->is_declared = candidate.declared == Declared::kNumbers;
  return column;
}

std::shared_ptr<ColumnEncoder> load_numbers(const nlohmann::json& json) {
  const auto column = std::make_shared<NumberColumn>();
  column->load_scale(json);
  column->has_percent = stored::flag(json, "percent");
  column->numbers = NumberReader::load(stored::member(json, "reading"));
  column->numbers.forgives_slips = true;
  column->fit_rest({});
  column->log_floor = stored::number(json, "log_floor", -1);
  column->is_logged = stored::flag(json, "logged");
  stored::require(
      column->log_floor > 0 ? column->log_floor < column->numbers.most : !column->is_logged,
      "log_floor");
  return column;
}

}  // namespace

const Kind kNumberKind{"number", "Numbers are in", claim_numbers, load_numbers};

Encoder plain_number(const std::string& name) {
  const auto column = std::make_shared<NumberColumn>();
  column->name = name;
  return column;
}

}  // namespace hfhr::features
