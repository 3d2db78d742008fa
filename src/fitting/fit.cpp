#include "fitting/fit.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "diagnostics/leave_one_out.hpp"
#include "fitting/baselines.hpp"
#include "fitting/forecasts.hpp"
#include "fitting/options.hpp"
#include "prediction/measured.hpp"
#include "prediction/new_groups.hpp"
#include "prediction/prediction_table.hpp"
#include "questions/background.hpp"
#include "questions/correction.hpp"
#include "support/stopwatch.hpp"

namespace hfhr::fitting {
namespace {

using prediction::Prediction;

// Without held-out rows, so many training rows stand in.
constexpr std::size_t kMostCheckedRows = 2000;

// Samples and scores the fits of a run, one after the other.
class Run {
 public:
  Run(const Tables& tables, const Decisions& decisions, Context& context, Keeper& keeper)
      : tables_(tables),
        decisions_(decisions),
        times_(decisions.survival_times),
        asked_(times_),
        context_(context),
        keeper_(keeper),
        pool_(thread_count(decisions.settings(), context.ranks)) {
    result_.settings = decisions.settings();
    result_.settings.force.reset();
    result_.reading = decisions.reading;
  }

  Trained complete(const EncodedSplit& data) {
    for (const Note& note : result_.reading) context_.notice(note);
    std::ranges::copy(checks::landmarks_of(data.train, data.encoding.response),
                      std::back_inserter(asked_));
    const std::size_t folds = decisions_.fits.size() - 1;
    for (std::size_t index = 0; index < folds; ++index) {
      const EncodedSplit fold = decisions_.fits[index].rows_in(tables_);
      result_.fold_nlls.push_back(score_held_out(sample(index, fold).model, fold));
    }
    Sampled last = sample(folds, data);
    context_.progress("scoring", 1);
    score_held_out(last.model, data);
    describe(last, data);
    judge(last, data);
    note_unlearned_rows(tables_, decisions_, result_);
    std::ranges::sort(result_.held_out, {}, &Prediction::row);
    return {std::move(last.model), std::move(result_)};
  }

 private:
  struct Sampled {
    Plan plan;
    prediction::Model model;
  };

  Sampled sample(std::size_t index, const EncodedSplit& data) {
    const std::size_t fits = decisions_.fits.size();
    Plan plan(decisions_.fits[index].recipe);
    if (plan.settings.time_limit) *plan.settings.time_limit /= static_cast<double>(fits);
    Driver driver(plan, data, pool_, context_.ranks);
    keeper_.begin(index, driver);
    const std::string fold = index + 1 < fits ? fmt::format("fold {}, ", index + 1) : "";
    const auto run_to_end = [&] {
      while (!driver.finished()) {
        context_.progress(
            fold + driver.phase(),
            (static_cast<double>(index) + driver.share_done()) / static_cast<double>(fits));
        keeper_.keep(driver, driver.advance());
      }
      return Sampled{driver.plan(),
                     {driver.plan().architecture, data.encoding, keeper_.draws(driver)}};
    };
    Sampled sampled = run_to_end();
    if (driver.may_sample_longer() &&
        diagnostics::sampling_error(sampled.model, data.train, pool_) >
            driver.plan().effort.sampling_error) {
      driver.sample_longer();
      sampled = run_to_end();
    }
    if (plan.balances_new_groups) prediction::balance_new_groups(sampled.model);
    if (result_.trace.empty()) result_.trace = driver.progress.trace;
    result_.sampling_seconds += driver.progress.seconds;
    result_.divergences += diagnostics::count_recoveries(sampled.model.draws);
    return sampled;
  }

  // Returns this fit's own NLL.
  double score_held_out(const prediction::Model& model, const EncodedSplit& data) {
    if (data.test.size() == 0) return NAN;
    const prediction::Request request{.entropies = true,
                                      .quantiles = prediction::kDefaultQuantiles,
                                      .scores = true,
                                      .above = asked_};
    diagnostics::Scores own;
    prediction::Predictor(model, pool_).run(data.test, request, [&](const Prediction& prediction) {
      keeper_.poll();
      own.add(prediction);
      result_.test.add(prediction);
      result_.held_out.push_back(prediction);
    });
    score_baselines(
        data, model.architecture, *result_.settings.seed, pool_, [&] { keeper_.poll(); },
        result_.baseline, result_.linear);
    record_forecast(tables_, decisions_, data, result_);
    return own.nll();
  }

  void describe(Sampled& last, const EncodedSplit& data) {
    const Plan& plan = last.plan;
    const prediction::Predictor predictor(last.model, pool_);
    const prediction::Request request = prediction::request_for_extremes(data.encoding);
    const features::Split& split = decisions_.fits.back().split;
    features::RowList rows;
    std::ranges::merge(split.train, split.test, std::back_inserter(rows));
    prediction::Measured measured{
        .keys = prediction::keys_of_measured(data.encoding, tables_.table, rows),
        .tried = prediction::keys_of_tried(data.encoding, tables_.table, rows)};
    std::vector<double> predictions;
    std::vector<double> levels(std::max<std::size_t>(1, data.encoding.response.classes.size()));
    const double total_weight =
        support::mean(data.train.row_weights()) * static_cast<double>(data.train.size());
    predictor.run(data.train, request, [&](const Prediction& prediction) {
      keeper_.poll();
      const std::span expected = prediction.probabilities.empty() ? std::span(&prediction.mean, 1)
                                                                  : prediction.probabilities;
      predictions.push_back(expected.back());
      for (std::size_t k = 0; k < levels.size(); ++k)
        levels[k] += expected[k] * prediction.weight / total_weight;
      result_.train.add(prediction);
      widen_extremes(prediction, measured);
    });
    if (!tables_.test_table)
      predictor.run(data.test, request,
                    [&](const Prediction& row) { widen_extremes(row, measured); });
    last.model.measured = std::move(measured);
    last.model.background = questions::choose_background(data.train, predictions);
    if (const auto treatment = std::ranges::find(data.encoding.columns, data.encoding.treatment,
                                                 &features::ColumnEncoder::name);
        treatment != data.encoding.columns.end()) {
      // No score is of an effect, so the held-out rows may have their say in it. A row whose
      // treatment is not known has none.
      features::Tally discarded;
      const auto read =
          (*treatment)
              ->reader({tables_.table, tables_.table.find_column(data.encoding.treatment, "")},
                       discarded);
      std::erase_if(rows, [&](std::size_t row) { return std::isnan(read(row).number); });
      const features::Dataset all = tables_.encode(data.encoding, {rows}).train.with_groups_apart();
      last.model.effect_correction =
          questions::fit_correction(predictor, all, decisions_.dependence.units_of(rows), pool_);
    }
    result_.target = data.encoding.response.name;
    result_.classes = data.encoding.response.classes;
    result_.settings.task = data.encoding.response.task();

    result_.has_tuned_dynamics = plan.has_tuned_dynamics;
    result_.features = plan.architecture.inputs();
    result_.parameters = plan.architecture.parameters();
    result_.batch_rows = plan.batches > 1 ? support::divide_up(plan.shape.rows, plan.batches) : 0;
    result_.warmup = plan.lengths.warmup;
    result_.steps = plan.lengths.steps;
    result_.ranks = context_.ranks != nullptr ? context_.ranks->size() : 1;
    result_.health = diagnostics::assess(last.model, data.train, plan.tuned, pool_);
    result_.explanation =
        diagnostics::explain(last.model, tables_.table, data.train, data.test, levels, pool_);
    if (plan.prior != models::Prior::kNormal)
      result_.relevance = diagnostics::relevance_of(last.model);
  }

  void judge(const Sampled& last, const EncodedSplit& data) {
    const prediction::Predictor predictor(last.model, pool_);
    const auto predict = [&](const features::Dataset& rows, const prediction::Request& request) {
      std::vector<Prediction> all;
      predictor.run(rows, request, [&](const Prediction& row) { all.push_back(row); });
      return all;
    };
    const features::Dataset some = data.train.some(kMostCheckedRows);
    const bool has_held_out = result_.test.rows() > 0;
    if (!times_.empty())
      result_.survival = diagnostics::compare_survival(
          has_held_out ? result_.held_out : predict(some, {.above = times_}), times_);
    const bool is_symmetric =
        std::holds_alternative<models::Symmetric>(last.plan.architecture.likelihood());
    const checks::Dependence dependence = dependence_of_held_out(data);
    table::Table held_out_table = tables_.test_table.value_or(tables_.table);
    if (tables_.test_table) apply_given_reading(held_out_table, data.encoding.missing_marks);
    checks::Evidence evidence{
        last.model,
        tables_.table,
        decisions_.dependence,
        data.train,
        result_.train,
        {held_out_table, dependence, result_.held_out, result_.test, result_.baseline,
         result_.linear, !is_symmetric || !has_point_masses(data),
         std::max<std::size_t>(1, decisions_.fits.size() - 1), result_.train.effective_rows()},
        {},
        pool_};
    std::erase_if(evidence.held_out.rows,
                  [](const Prediction& row) { return std::isnan(row.observed); });
    table::RowList scored;
    for (const Prediction& row : evidence.held_out.rows) scored.push_back(row.row);
    for (diagnostics::Scores* scores : {&result_.test, &result_.linear})
      scores->set_units(dependence.units_of(scored));
    if (!has_held_out && dependence.is_absent && last.plan.tuned &&
        diagnostics::can_leave_out(predictor, some)) {
      evidence.left_out = predict(
          some, {.entropies = true, .scores = true, .above = asked_, .leaves_row_out = true});
      for (const Prediction& row : evidence.left_out) result_.leave_one_out.add(row);
    }
    result_.verdict =
        checks::judge(evidence,
                      checks::check_chains(result_.health, last.plan.tuned,
                                           !is_linear(result_.settings), last.plan.lengths.warmup),
                      result_.reading);
  }

  // The rows of a file of their own are taken to be in the order of time, and in their own groups.
  checks::Dependence dependence_of_held_out(const EncodedSplit& data) const {
    if (!tables_.test_table) return decisions_.dependence;
    checks::Dependence own;
    for (const std::size_t row :
         decisions_.dependence.times.empty() ? features::RowList() : data.test.rows)
      own.times.push_back(static_cast<double>(row));
    if (!data.test.new_groups.empty()) own.groups = data.test.rows;
    for (const features::UnknownCell& cell : data.test.new_groups) {
      if (cell.is_new_label) own.groups[cell.row] = cell.seed;
    }
    return own;
  }

  const Tables& tables_;
  const Decisions& decisions_;
  const std::vector<double>& times_;
  /// The values whose chances are worked out: those times, and the landmarks of the checks.
  std::vector<double> asked_;
  Context& context_;
  Keeper& keeper_;
  support::ThreadPool pool_;
  Result result_;
};

class StoppableKeeper : public Keeper {
 public:
  explicit StoppableKeeper(Context& context) : context_(context) {}

  void keep(Driver& driver, const std::vector<float>& draw) override {
    Keeper::keep(driver, draw);
    poll();
  }
  void poll() override {
    if (context_.stop_requested()) throw Interrupted("the fit was stopped.");
  }

 private:
  Context& context_;
};

}  // namespace

void Keeper::begin(std::size_t /*index*/, Driver& /*driver*/) { records_.clear(); }

void Keeper::keep(Driver& /*driver*/, const std::vector<float>& draw) {
  records_.insert(records_.end(), draw.begin(), draw.end());
}

prediction::Draws Keeper::draws(const Driver& driver) {
  return prediction::hold_draws(records_, driver.plan().chains,
                                driver.plan().architecture.parameters());
}

Trained fit(const Tables& tables, const Decisions& decisions, const EncodedSplit& data,
            Context& context, Keeper& keeper) {
  return Run(tables, decisions, context, keeper).complete(data);
}

Trained fit(const Inputs& inputs, const Settings& given, Context& context) {
  const support::Stopwatch stopwatch;
  validate_values(given);
  StoppableKeeper in_memory(context);
  in_memory.poll();
  const EncodedSplit data = inputs.prepare(inputs.splits.back(), given);
  Trained trained = fit(inputs, inputs.decide(data, given), data, context, in_memory);
  trained.result.total_seconds = stopwatch.seconds();
  return trained;
}

}  // namespace hfhr::fitting
