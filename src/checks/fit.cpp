// Whether the model fits its rows: the sets of rows that are scanned, and what a misfit in each
// means.

#include <map>

#include "checks/checks.hpp"
#include "checks/scan.hpp"
#include "features/matching.hpp"
#include "support/text.hpp"
#include "table/calendar.hpp"

namespace hfhr::checks {
namespace {

using prediction::Prediction;
using table::ColumnView;
using table::quote;
using Values = std::vector<double>;

constexpr std::size_t kMostScannedRows = 20'000;

Message remedy_for_a_misfit(const Evidence& evidence, bool is_held_out) {
  if (std::holds_alternative<models::Symmetric>(evidence.model.architecture.likelihood()))
    return "Try `--likelihood mixture`, which follows the target's shape.";
  if (evidence.train_scores.mean_weight() > kLimits.mean_weight)
    return "If the weights are not counts, divide them by their mean.";
  if (const features::Exposure& exposure = evidence.model.encoding.response.exposure)
    return say("Leave {} out, so that the model follows the target's shape.", exposure.option());
  return is_held_out ? "Check that the held-out rows are like the training rows, and that no rows "
                       "are copies; then try `--effort thorough`."
                     : "Try `--effort thorough`.";
}

// One set of rows, and the findings on it so far.
class Inspection {
 public:
  Inspection(const Evidence& evidence, const table::Table& table, const Dependence& dependence,
             std::vector<Prediction> predictions, const char* name, double train_rows)
      : evidence_(evidence),
        encoding_(evidence.model.encoding),
        table_(table),
        predictions_(std::move(predictions)),
        rows_(rows_of(predictions_)),
        name_(name),
        remedy_(remedy_for_a_misfit(evidence, std::isfinite(train_rows))),
        scan_(predictions_, encoding_.response.classes,
              landmarks_of(evidence.train, encoding_.response), dependence.units_of(rows_),
              train_rows) {}

  static table::RowList rows_of(const std::vector<Prediction>& predictions) {
    table::RowList rows(predictions.size());
    std::ranges::transform(predictions, rows.begin(), &Prediction::row);
    return rows;
  }

  /// The rows may share an error of so many standard deviations.
  void look_at_all(double shared) {
    Tolerance tolerance = kLimits.of_all_rows;
    tolerance.shift += 2 * shared;
    const auto misfit = scan_.along(Values(rows_.size()), Sets::kAll, tolerance, false_alarms_);
    if (!misfit) return;
    const bool is_of_the_tail = misfit->event.is_far_out && misfit->seen > misfit->expected;
    note(encoding_.response.classifies() ? "total-off"
         : is_of_the_tail                ? "tail-too-light"
                                         : "intervals-off",
         *misfit, "", is_of_the_tail ? "Its chances of large values are too low." : "", remedy_);
  }

  // A few rows that are very far out are too few to count. But under the model, the log of a row's
  // chance of being passed lies below any small limit by an exponential amount.
  void look_at_the_tail(std::size_t landmarks) {
    constexpr double kTail = 0.02;
    constexpr double kMostOfARow = 10;
    double excess = 0;
    double expected = 0;
    for (const Prediction& row : predictions_) {
      const double above_least = row.chances[row.chances.size() - landmarks];
      excess += std::clamp(std::log(kTail * above_least / std::max(1e-12, 1 - row.below)), 0.0,
                           kMostOfARow);
      expected += kTail * above_least;
    }
    if (excess > expected + std::max(expected, kLimits.clear * std::sqrt(2 * expected + 1)) &&
        excess > 1.2 * kMostOfARow)
      add({"tail-too-light", kCaution,
           "The largest targets are more extreme than the model allows. Its chances of "
           "large values, and its high quantiles, are too low.",
           remedy_});
  }

  void look_along_predictions() {
    Values values(rows_.size());
    std::ranges::transform(predictions_, values.begin(), [](const Prediction& row) {
      return row.probabilities.empty()       ? row.mean
             : row.probabilities.size() == 2 ? row.probabilities[1]
                                             : row.entropy;
    });
    // A row that is left out has some say in its own prediction, so fine sets would gather misses.
    values = support::ranks_of(values);
    for (double& value : values)
      value = std::floor(10 * value / static_cast<double>(values.size() + 1));
    if (const auto misfit = scan_.along(
            values, Sets::kStretches,
            {kLimits.of_all_rows.shift, kLimits.of_a_part.spread, kLimits.of_a_part.share},
            false_alarms_))
      note(encoding_.response.classifies() ? "probabilities-off" : "intervals-off", *misfit,
           " with like predictions", "", remedy_);
  }

  void look_along_columns() {
    const features::ColumnMatch match = match_columns(encoding_, table_);
    const double level = false_alarms_ / static_cast<double>(encoding_.columns.size());
    std::vector<std::size_t> groups;
    for (std::size_t i = 0; i < encoding_.columns.size(); ++i) {
      if (encoding_.columns[i]->is_group && match.columns[i])
        groups.push_back(match.columns[i].value_or(0));
    }
    for (std::size_t i = 0; i < encoding_.columns.size(); ++i) {
      const features::ColumnEncoder& column = *encoding_.columns[i];
      if (!match.columns[i] || column.has_amounts) continue;
      const ColumnView cells{table_, match.columns[i].value_or(0)};
      const Values values = column.values_in(cells, rows_);
      const bool is_date = column.kind() == features::kDateKind.name;
      const auto misfit =
          scan_.along(values, column.is_ordered() ? Sets::kStretches : Sets::kLevels,
                      is_date ? kLimits.of_a_period : kLimits.of_a_part, level);
      if (encoding_.directions.contains(column.name)) {
        look_along_constraint(cells, values, misfit, encoding_.directions.at(column.name));
      } else if (misfit) {
        note("rows-missed", *misfit, rows_between(cells, *misfit), "",
             "Add a column that tells such rows apart, train a model of their own, or try "
             "`--effort thorough`.",
             column.name);
      }
      if (is_date) look_along_calendar(cells, values);
      for (const std::size_t group : groups)
        look_within_groups({table_, group}, cells, values, level);
    }
  }

  void look_along_structure() {
    if (encoding_.response.exposure) look_along_exposure(encoding_.response.exposure);
    const Values& times = evidence_.dependence.times;
    if (times.empty()) return;
    // Heavy tails take a jump in the last few rows for noise, and the forecast goes on from before
    // it.
    if (const auto misfit = scan_.along(each([&](std::size_t row) { return times[row]; }),
                                        Sets::kLatest, kLimits.of_a_season, kLimits.false_alarms)) {
      note("latest-missed", *misfit, " that are the latest",
           "If that change lasts, the forecasts are wrong.",
           "If it lasts, add a column that is 1 from the change on, and 0 before.");
    }
  }

  /// The clearest of each code. One that names its cause stands for any that only names its rows.
  Notes findings() const {
    Notes all;
    for (const auto& [code, found] : found_) {
      if (code != "rows-missed" || found_.size() == 1) all.push_back(found.second);
    }
    return all;
  }

 private:
  template <class Value>
  Values each(Value value_of) const {
    Values values(rows_.size());
    std::ranges::transform(rows_, values.begin(), value_of);
    return values;
  }
  void add(const Note& note) { found_.try_emplace(note.code, 0, note); }

  Message rows_between(const ColumnView& cells, const Misfit& misfit) const {
    const std::string first = cells.shown(rows_[misfit.rows.front()]);
    const std::string last = cells.shown(rows_[misfit.rows.back()]);
    return first == last ? say(" with {} in {}", first, cells.quoted_name())
                         : say(" with {} to {} in {}", first, last, cells.quoted_name());
  }

  void look_along_constraint(const ColumnView& cells, Values values,
                             const std::optional<Misfit>& misfit, int direction) {
    const Message option = option_named(direction > 0 ? "increasing" : "decreasing");
    const Message meaning =
        say("The rows contradict the constraint on {}, which holds for the target's whole "
            "distribution.",
            cells.quoted_name());
    const Message remedy =
        say("Take it out of {}, unless you trust the constraint more than the rows.", option);
    if (misfit)
      return note("constraint-contradicted", *misfit, rows_between(cells, *misfit), meaning, remedy,
                  cells.name());
    Values known = values;
    std::erase_if(known, [](double value) { return std::isnan(value); });
    std::ranges::replace_if(
        values, [](double value) { return std::isnan(value); },
        support::sample_quantile(known, 0.5));
    if (scan_.has_trend_along(values, kLimits.against_a_constraint, kLimits.false_alarms))
      add({"constraint-contradicted", kCaution, meaning, remedy, cells.name()});
  }

  void look_along_exposure(const features::Exposure& exposure) {
    const ColumnView cells{table_, table_.find_column(exposure.name, "")};
    const Values values = each([&](std::size_t row) { return cells[row].value(); });
    if (!scan_.has_trend_along(values, 0, kLimits.false_alarms)) return;
    for (const double side : {1, -1}) {
      const double edge = support::sample_quantile(values, 0.5 - side / 4);
      double observed = 0;
      double expected = 0;
      double variance = 0;
      for (std::size_t i = 0; i < values.size(); ++i) {
        const double weight = side * values[i] <= side * edge ? predictions_[i].weight : 0;
        observed += weight * predictions_[i].observed;
        expected += weight * predictions_[i].mean;
        variance += std::pow(weight * predictions_[i].sd(), 2);
      }
      if (!(std::abs(std::log(observed / expected)) > kLimits.out_of_proportion &&
            std::abs(observed - expected) > kLimits.clear * std::sqrt(variance)))
        continue;
      add({"not-proportional", kCaution,
           say("The target is not in proportion to {}: the quarter of the rows with the {} of it "
               "total {}, where the model expects {}.",
               cells.quoted_name(), side > 0 ? "least" : "most", support::readable(observed),
               support::readable(expected)),
           say("Leave {} out, so that the column is an input like any other.", exposure.option()),
           exposure.name});
    }
  }

  // A date's cycles are smooth, so heavy tails take a short peak for noise.
  void look_along_calendar(const ColumnView& cells, const Values& dates) {
    for (const table::CalendarPart& part : table::kCalendarParts) {
      Values places = dates;
      std::ranges::transform(dates, places.begin(), [&](double days) {
        return std::isnan(days) ? NAN : days - part.start_of_cycle(days);
      });
      const auto misfit =
          scan_.along(places, Sets::kStretches, kLimits.of_a_season, kLimits.false_alarms);
      if (!misfit) continue;
      const auto [first, last] =
          std::ranges::minmax(misfit->rows, {}, [&](std::size_t i) { return dates[i]; });
      if (!(part.start_of_cycle(dates[last]) > dates[first])) continue;
      note("season-missed", *misfit,
           say(" at the time of the {} of {}", part.cycle,
               cells.shown(rows_[misfit->rows[misfit->rows.size() / 2]])),
           "Forecasts for that time will be wrong too.",
           "Add a column that is 1 at that holiday or season, and 0 at other times.", cells.name());
    }
  }

  // A group's effect is assumed to be unrelated to the inputs. If sicker patients get higher doses
  // it is not, and the model takes the slope between patients for that within each.
  void look_within_groups(const ColumnView& groups, const ColumnView& cells, Values values,
                          double level) {
    std::map<std::uint64_t, Values> members;
    for (std::size_t i = 0; i < rows_.size(); ++i) {
      if (!std::isnan(values[i])) members[groups.key(rows_[i])].push_back(values[i]);
    }
    for (auto& [key, own] : members)
      own = {std::ranges::min(own) == std::ranges::max(own) ? own[0] : support::mean(own)};
    for (std::size_t i = 0; i < rows_.size(); ++i)
      values[i] -= std::isnan(values[i]) ? 0 : members[groups.key(rows_[i])][0];
    if (scan_.has_trend_along(values, kLimits.within_groups, level)) {
      add({"within-groups-differs", kCaution,
           say("Within a group, the target does not go with {} as the model says. The groups "
               "probably differ in it for reasons that also move the target.",
               cells.quoted_name()),
           say("Add a column with each group's mean of {}.", cells.quoted_name()), cells.name()});
    }
  }

  void note(const std::string& code, const Misfit& misfit, const Message& which,
            const Message& meaning, const Message& remedy, const std::string& column = "") {
    if (found_.contains(code) && found_[code].first > misfit.evidence) return;
    Message what =
        say("Of the {} {}{}, {:.3g}% {}, where the model expects {:.3g}%.", misfit.rows.size(),
            name_, which, 100 * misfit.seen, misfit.event.what, 100 * misfit.expected);
    if (!meaning.empty()) what.add(meaning);
    found_[code] = {misfit.evidence, {code, severity(misfit.is_gross), what, remedy, column}};
  }

  const Evidence& evidence_;
  const features::Encoding& encoding_;
  const table::Table& table_;
  std::vector<Prediction> predictions_;
  table::RowList rows_;
  const char* name_;
  double false_alarms_ = evidence_.held_out.false_alarms;
  Message remedy_;
  Scan scan_;
  std::map<std::string, std::pair<double, Note>> found_;
};

// Counting cannot see a tail that is too far out for any row to show. The total can.
void judge_total(const diagnostics::Scores& scores, double spread, double rows, const char* name,
                 const Message& remedy, Notes& findings) {
  const double bias = scores.predicted_mean() - scores.observed_mean();
  const double excess =
      std::abs(bias) - kLimits.clear * std::max(spread, scores.rmse()) / std::sqrt(rows);
  if (!(excess > 0 && std::abs(bias) > kLimits.bias.caution * scores.observed_sd())) return;
  findings.push_back(
      {"total-off", severity(excess > kLimits.bias.unreliable * scores.observed_sd()),
       say("The predicted means of the {} average {}, and their targets {}.", name,
           support::readable(scores.predicted_mean()), support::readable(scores.observed_mean())),
       remedy});
}

// Of a row's spread, what it shares with the others of its group or its forecast.
double shared_error(const HeldOut& held_out) {
  const std::vector<std::size_t> groups =
      held_out.dependence.units_of(Inspection::rows_of(held_out.rows));
  if (groups.empty()) return 0;
  double doubt = 0;
  for (const Prediction& row : held_out.rows)
    doubt += row.probabilities.empty() ? std::pow(row.sd_epistemic / (row.sd() + 1e-300), 2)
                                       : row.mutual_information / (row.entropy + 1e-300);
  const std::size_t units =
      held_out.dependence.times.empty() ? support::count_distinct(groups) : held_out.fits;
  return std::sqrt(doubt / static_cast<double>(held_out.rows.size() * units));
}

}  // namespace

Values landmarks_of(const features::Dataset& train, const features::Response& response) {
  if (response.classifies()) return {};
  Values values = train.observed;
  std::ranges::sort(values);
  Values landmarks;
  for (const double level : {0.0, 0.9, 0.99, 0.998, 1.0})
    landmarks.push_back(
        values[static_cast<std::size_t>(level * static_cast<double>(values.size() - 1))]);
  landmarks.erase(std::unique(landmarks.begin(), landmarks.end()), landmarks.end());
  return landmarks;
}

Check check_fit(const Evidence& evidence) {
  const prediction::Model few = evidence.model.thinned_to(kCheckedDraws);
  const Values landmarks = landmarks_of(evidence.train, few.encoding.response);
  std::vector<Prediction> rows;
  prediction::Predictor(few, evidence.pool)
      .run(evidence.train.some(kMostScannedRows), {.levels = true, .above = landmarks},
           [&](const Prediction& row) { rows.push_back(row); });
  Inspection inspection(evidence, evidence.table, evidence.dependence, std::move(rows),
                        "training rows", HUGE_VAL);
  inspection.look_at_all(0);
  if (!landmarks.empty()) inspection.look_at_the_tail(landmarks.size());
  inspection.look_along_structure();
  inspection.look_along_columns();
  Check check{"fit", "The training rows fall as predicted, along every column and in both tails.",
              inspection.findings()};
  judge_total(evidence.train_scores, 0, evidence.train_scores.effective_rows(), "training rows",
              remedy_for_a_misfit(evidence, false), check.findings);
  return check;
}

Check check_calibration(const Evidence& evidence) {
  const HeldOut& held_out = evidence.held_out;
  const bool is_left_out = !evidence.left_out.empty();
  const std::vector<Prediction>& all = is_left_out ? evidence.left_out : held_out.rows;
  if (all.empty())
    return {"calibration",
            "No rows were held out, so calibration is unchecked: `--folds 5` checks it.",
            {},
            false};
  std::vector<Prediction> rows;
  for (const std::size_t i : support::scattered(all.size(), kMostScannedRows))
    rows.push_back(all[i]);
  const double train_rows = held_out.train_rows;
  const char* const name = is_left_out ? "rows that were each left out" : held_out.name;
  Inspection inspection(evidence, held_out.table, held_out.dependence, std::move(rows), name,
                        train_rows);
  const double shared = shared_error(held_out);
  inspection.look_at_all(shared);
  if (shared == 0 && inspection.findings().empty()) inspection.look_along_predictions();
  if (shared == 0 && !is_left_out) inspection.look_along_columns();
  Check check{"calibration",
              is_left_out
                  ? "No rows were held out. Leaving each out in turn, as estimated from the "
                    "draws, shows no clear miscalibration."
                  : "Held-out rows show no clear miscalibration.",
              inspection.findings()};
  if (is_left_out) return check;
  // Rare events that are absent by chance leave no errors, so the predicted spread counts too.
  double variance = 0;
  for (const Prediction& row : all)
    variance += row.sd() * row.sd() / static_cast<double>(all.size());
  judge_total(held_out.scores, std::sqrt(variance),
              1 / (1 / held_out.scores.effective_rows() + 1 / train_rows + shared * shared), name,
              remedy_for_a_misfit(evidence, true), check.findings);
  const std::vector<std::size_t> units = held_out.dependence.units_of(Inspection::rows_of(all));
  const bool has_few_groups = held_out.dependence.times.empty() && !units.empty() &&
                              support::count_distinct(units) < kLimits.fewest_groups;
  if (all.size() < kLimits.fewest_rows || has_few_groups) {
    check.is_possible = false;
    check.text =
        say("Too few {} were held out to check calibration.", has_few_groups ? "groups" : "rows");
  } else if (inspection.look_at_all(0); !inspection.findings().empty()) {
    check.is_possible = false;
    check.text = inspection.findings().front().what;
    check.text.add("But those rows share too much of their error to tell that from chance.");
  } else if (held_out.scores.calibration().share_within(50) > 0.6 + 1.5 / std::sqrt(all.size())) {
    check.text.add("The intervals are wider than they need be.");
  }
  return check;
}

}  // namespace hfhr::checks
