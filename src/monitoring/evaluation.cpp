#include "monitoring/evaluation.hpp"

#include <map>

#include "checks/scan.hpp"
#include "features/matching.hpp"
#include "prediction/prediction_table.hpp"
#include "questions/contrast.hpp"

namespace hfhr::monitoring {
namespace {

using checks::Check;
using checks::kLimits;
using features::Encoding;
using prediction::Prediction;
using table::ColumnView;
using table::quote;
using table::RowList;

constexpr const char* kTrainAgain =
    "If these rows were measured and written as in training, train again with them.";
constexpr std::size_t kMostParts = 200;
// For a model that does not say.
constexpr double kAssumedTrainingRows = 200;

features::Dataset rows_with_targets(const Encoding& encoding, const table::Table& table) {
  features::Dataset all = features::encode(encoding, table, all_rows(table));
  const std::string& target = encoding.response.name;
  if (!all.has_target)
    throw input_error("{} lacks the target {}, so it cannot be scored. Add that column.",
                      table::quote_path(table.source()), quote(target));
  encoding.response.read_weights(table, all);
  RowList kept;
  for (std::size_t row = 0; row < all.size(); ++row) {
    if (!std::isnan(all.observed[row]) && all.y[row].weight > 0) kept.push_back(row);
  }
  if (kept.empty())
    throw input_error("no row of {} has a value of {} that the model can score. Give some that do.",
                      table::quote_path(table.source()), quote(target));
  features::Dataset some = all.at(kept);
  some.notices = all.notices;
  if (const std::size_t left = all.size() - kept.size(); left > 0)
    some.notices.push_back(
        {"rows-unscored",
         kInfo,
         say("Left out {} with no target that can be scored.", table::count_of(left, "row")),
         {},
         target});
  return some;
}

checks::Dependence dependence_in(const Encoding& encoding, const table::Table& table) {
  const features::ColumnMatch match = match_columns(encoding, table);
  checks::Dependence dependence;
  for (std::size_t i = 0; i < encoding.columns.size(); ++i) {
    const features::ColumnEncoder& column = *encoding.columns[i];
    if (column.is_of_other_inputs)
      dependence.groups = input_keys_of(encoding, table, all_rows(table));
    if (!match.columns[i]) continue;
    const ColumnView cells{table, match.columns[i].value_or(0)};
    for (std::size_t row = 0; column.is_group && row < table.rows(); ++row)
      dependence.groups.push_back(cells.key(row));
    if (column.name != encoding.time_name) continue;
    dependence.times = column.values_in(cells, all_rows(table));
    std::ranges::replace_if(
        dependence.times, [](double time) { return std::isnan(time); }, HUGE_VAL);
  }
  return dependence;
}

// Dates go by their months, if they span several.
questions::Subgroups parts_by(const ColumnView& cells, const RowList& rows) {
  features::Tally discarded;
  const features::Encoder dates =
      features::kDateKind.claim({cells, rows, features::Declared::kNothing, false, discarded});
  questions::Subgroups parts(cells, dates.get(), rows);
  if (!dates) return parts;
  std::vector<std::string> months;
  for (const double days : dates->values_in(cells, rows))
    months.push_back(std::isnan(days) ? "(missing)" : table::date_text(days).substr(0, 7));
  const std::set<std::string> distinct(months.begin(), months.end());
  if (distinct.size() < 3 || distinct.size() > kMostParts) return parts;
  parts.names.assign(distinct.begin(), distinct.end());
  for (std::size_t i = 0; i < rows.size(); ++i)
    parts.of_row[i] = static_cast<std::size_t>(std::ranges::lower_bound(parts.names, months[i]) -
                                               parts.names.begin());
  return parts;
}

// What lost a part of the rows or of their cells is a caution.
Check check_reading(const features::Dataset& rows, const table::Table& table) {
  Check check{"reading", "The rows were read as in training."};
  const auto lost = static_cast<double>(table.rows() - rows.size());
  for (const Note& note : rows.notices) {
    if (note.code == "event-absent" || note.code == "percent-differs" ||
        note.code == "signs-differ" ||
        (note.code == "class-unseen" &&
         lost > kLimits.lost_rows * static_cast<double>(table.rows())))
      (check.findings.emplace_back() = note).severity = kCaution;
  }
  return check;
}

checks::Verdict verdict_of(std::vector<Check> all) {
  checks::Verdict verdict{.next = "Keep using the model.", .checks = std::move(all)};
  for (Check& check : verdict.checks) {
    for (Note& note : check.findings) {
      if (note.remedy.empty() || check.name == "calibration") note.remedy = kTrainAgain;
      verdict.findings.push_back(note);
      verdict.worst = std::max(verdict.worst, note.severity);
      verdict.text.add(note.what);
    }
  }
  if (!verdict.findings.empty()) verdict.next = verdict.findings[0].remedy;
  for (const Check& check : verdict.checks) {
    if (verdict.findings.empty() && check.name == "calibration" && !check.is_possible)
      verdict.next = "Score more rows before you rely on this.";
    if (check.status() == "not possible" || (verdict.findings.empty() && check.name != "reading"))
      verdict.text.add(check.text);
  }
  return verdict;
}

[[noreturn]] void refuse_other(const char* fault) {
  throw input_error("the model of `--against` {}. Give one that was trained for the same job.",
                    fault);
}

// The rows of one table, as one model predicts them.
class Trial {
 public:
  Trial(const prediction::Predictor& predictor, table::Table table, support::ThreadPool& pool)
      : model_(predictor.model()),
        table_(std::move(table)),
        pool_(pool),
        data(rows_with_targets(model_.encoding, table_)) {
    apply_given_reading(table_, model_.encoding.missing_marks);
    dependence_ = dependence_in(model_.encoding, table_);
    predictor.run(
        data,
        {.entropies = true,
         .quantiles = prediction::kDefaultQuantiles,
         .scores = true,
         .above = checks::landmarks_of(data, model_.encoding.response)},
        [&](const Prediction& row) { rows.push_back(row); }, pool);
  }

  /// The rows at some positions, which are one of so many sets.
  Judgement judge(const RowList& positions, std::size_t sets, const Trial* other) const {
    Judgement judgement;
    diagnostics::Scores baseline;
    const features::Dataset some = data.at(positions);
    diagnostics::add_baseline(some, some, model_.encoding.response.classes.size(), baseline);
    const auto known = static_cast<double>(model_.encoding.training_rows);
    checks::HeldOut later{table_, dependence_, {}, judgement.scores, baseline, baseline};
    later.train_rows = known > 0 ? known : kAssumedTrainingRows;
    later.name = "rows";
    later.false_alarms /= static_cast<double>(sets);
    for (const std::size_t i : positions) judgement.scores.add(later.rows.emplace_back(rows[i]));

    const std::vector<std::size_t> units = dependence_.units_of(some.rows);
    judgement.scores.set_units(units);
    judgement.shifts = find_shifts(model_.encoding, table_, some.rows, units, later.train_rows);
    // What the model knows of new groups, it has from as few groups as it saw.
    if (dependence_.times.empty())
      later.train_rows /= support::design_effect(checks::errors_of(later.rows), units);
    Check calibration = checks::check_calibration(
        {model_, table_, dependence_, data, judgement.scores, later, {}, pool_});
    if (calibration.is_possible) calibration.text = "The rows fall as predicted.";
    if (some.size() < kLimits.fewest_rows)
      calibration.text = "The rows are too few to check calibration.";
    // A part's columns differ from the whole's by nature.
    judgement.verdict =
        verdict_of(sets > 1 ? std::vector{calibration}
                            : std::vector{check_reading(data, table_),
                                          check_shifts(judgement.shifts, some.size()), calibration,
                                          checks::check_later_gain(later)});
    if (other != nullptr) judgement.against = compare(*other, positions, units);
    return judgement;
  }

  void require_comparable(const Trial& other) const {
    const features::Response& own = model_.encoding.response;
    const features::Response& others = other.model_.encoding.response;
    const bool is_censored = own.is_censored() || others.is_censored();
    if (data.rows != other.data.rows) refuse_other("cannot score the same rows");
    if (is_censored &&
        (data.censoring != other.data.censoring || own.shape.step != others.shape.step))
      refuse_other("reads the censored target in another way, so no score fits both");
  }

 private:
  // Two regressions may put their densities on different measures, and CRPS has none.
  Difference compare(const Trial& other, const RowList& positions,
                     const std::vector<std::size_t>& units) const {
    const bool by_nll =
        model_.encoding.response.classifies() || model_.encoding.response.is_censored();
    const auto loss = [&](const Prediction& row) { return by_nll ? -row.log_density : row.crps; };
    std::vector<double> others;
    std::vector<double> gains;
    std::vector<double> weights;
    for (const std::size_t i : positions) {
      others.push_back(loss(other.rows[i]));
      gains.push_back(others.back() - loss(rows[i]));
      weights.push_back(rows[i].weight);
    }
    return {by_nll ? "nll" : "crps", support::weighted_mean(others, weights),
            checks::gain_from(gains, weights, units)};
  }

  const prediction::Model& model_;
  table::Table table_;
  support::ThreadPool& pool_;
  checks::Dependence dependence_;

 public:
  features::Dataset data;
  std::vector<Prediction> rows;
};

// A month that has gone wrong can hide among the good ones.
void add_failed_parts(Evaluation& evaluation) {
  Check check{"parts"};
  std::vector<std::string> failed;
  std::size_t unchecked = 0;
  Severity worst = kInfo;
  for (const Judgement& part : evaluation.parts) {
    if (part.verdict.worst >= kCaution) failed.push_back(part.name);
    unchecked += part.verdict.checks[0].is_possible ? 0 : 1;
    worst = std::max(worst, part.verdict.worst);
  }
  check.is_possible = unchecked < evaluation.parts.size();
  check.text = unchecked > 0
                   ? say("Calibration is unchecked for {} of the {} values of {}.", unchecked,
                         evaluation.parts.size(), quote(evaluation.by))
                   : say("The rows of each value of {} fall as predicted.", quote(evaluation.by));
  if (!failed.empty())
    check.findings = {{"rows-missed",
                       worst,
                       say("The rows with {} in {} do not fall as predicted.",
                           table::quote_list(failed), quote(evaluation.by)),
                       {},
                       evaluation.by}};
  evaluation.all.verdict.checks.push_back(check);
  evaluation.all.verdict = verdict_of(evaluation.all.verdict.checks);
}

}  // namespace

Evaluation evaluate(const prediction::Predictor& predictor, const prediction::Predictor* other,
                    const table::Table& written, const std::string& by, support::ThreadPool& pool) {
  const features::Response& response = predictor.model().encoding.response;
  const std::size_t by_column = by.empty() ? 0 : written.find_column(by, "`--by`");
  if (!by.empty()) response.refuse_to_part_by(written.names()[by_column]);
  if (other != nullptr && (other->model().encoding.response.name != response.name ||
                           other->model().encoding.response.classes != response.classes))
    refuse_other("has another target, or other classes");
  const Trial trial(predictor, written, pool);
  std::optional<Trial> rival;
  if (other != nullptr) trial.require_comparable(rival.emplace(*other, written, pool));
  const Trial* const against = rival ? &*rival : nullptr;

  Evaluation evaluation{written.source(), response.name, response.classes, trial.rows};
  diagnostics::add_baseline(trial.data, trial.data, response.classes.size(), evaluation.baseline);
  RowList positions(trial.rows.size());
  std::iota(positions.begin(), positions.end(), 0);
  evaluation.all = trial.judge(positions, 1, against);
  evaluation.notes = written.notices();
  std::ranges::copy(trial.data.notices, std::back_inserter(evaluation.notes));
  if (by.empty()) return evaluation;

  evaluation.by = written.names()[by_column];
  const questions::Subgroups parts = parts_by({written, by_column}, trial.data.rows);
  if (parts.names.size() > kMostParts)
    throw input_error("`--by` cannot be {}, which has {} values. Give a column with {} at most.",
                      quote(evaluation.by), parts.names.size(), kMostParts);
  std::vector<RowList> members(parts.names.size());
  for (const std::size_t i : positions) members[parts.of_row[i]].push_back(i);
  for (std::size_t k = 0; k < members.size(); ++k) {
    Judgement& part = evaluation.parts.emplace_back(
        trial.judge(members[k], std::max<std::size_t>(2, members.size()), against));
    part.name = parts.names[k];
    std::erase_if(part.shifts, [&](const Shift& shift) { return shift.column == evaluation.by; });
  }
  add_failed_parts(evaluation);
  return evaluation;
}

}  // namespace hfhr::monitoring
