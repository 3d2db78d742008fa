#include "prediction/acquisition.hpp"

#include <algorithm>
#include <cmath>

#include "prediction/measured.hpp"
#include "support/machine.hpp"
#include "support/statistics.hpp"
#include "table/labels.hpp"

namespace hfhr::prediction {
namespace {

// docs/method.md has the rule.
constexpr struct {
  /// A candidate counts in full if the batch leaves this share of its variance unexplained.
  double novel = 0.2;
  /// The width of the bar's edge, in the candidate's standard deviations.
  float softness = 0.1F;
  double beyond_tried_levels = 0.3;
} kRule;

std::size_t goal_class(const features::Response& response, const std::string& label) {
  const std::vector<std::string>& classes = response.classes;
  if (label.empty() && classes.size() <= 2) return classes.size() / 2;
  if (classes.empty()) throw input_error("`--class` is for a classifier. Leave it out.");
  const std::size_t found = table::LabelIndex(classes).find(label);
  if (found == table::kNoLabel)
    throw input_error("name the class whose probability is the goal with `--class`: one of {}.",
                      table::quote_list(classes));
  return found;
}

double sd_of(std::span<const float> values) {
  return values.size() > 1
             ? std::sqrt(support::variance(std::vector<double>(values.begin(), values.end())))
             : 0;
}

}  // namespace

Acquisition::Acquisition(const Predictor& predictor, const SuggestSettings& settings, Bar bar,
                         support::ThreadPool& pool)
    : predictor_(predictor),
      pool_(pool),
      draws_(predictor.model().draws.total()),
      class_(goal_class(predictor.model().encoding.response, settings.label)),
      sign_(settings.maximize ? 1 : -1),
      raise_(bar.raise) {
  const Model& model = predictor.model();
  if (model.encoding.response.exposure) {
    throw input_error(
        "this model has an exposure or trials, and its rows cannot be compared by their outcomes. "
        "Train it on the rate itself, with `--weights`.");
  }
  const std::vector<float>& extremes =
      settings.maximize ? model.measured.highest : model.measured.lowest;
  if (extremes.size() !=
      draws_ * std::max<std::size_t>(1, model.encoding.response.classes.size())) {
    throw input_error(
        "this model has no record of the best outcome so far. Train it again with this version, "
        "and with 30 classes at most.");
  }
  for (std::size_t i = class_ * draws_; i < (class_ + 1) * draws_; ++i) {
    best_.push_back(sign_ * extremes[i]);
    bars_.push_back(best_.back() -
                    bar.margin * (model.measured.highest[i] - model.measured.lowest[i]));
  }
}

std::vector<float> Acquisition::outcomes_of(const features::Dataset& candidates, bool keeps_rows) {
  std::vector<float> outcomes;
  outcomes.reserve(candidates.size() * draws_);
  predictor_.run(
      candidates, request_for_extremes(predictor_.model().encoding),
      [&](const Prediction& row) {
        const std::span<const float> of_goal(&expected_outcomes(row)[class_ * draws_], draws_);
        for (const float outcome : of_goal) outcomes.push_back(sign_ * outcome);
        if (!keeps_rows) return;
        doubts_.push_back(static_cast<float>(sd_of(of_goal)));
        const bool is_class = !row.probabilities.empty();
        rows_.push_back({row.row,
                         {},
                         is_class ? row.probabilities[class_] : row.mean,
                         is_class ? doubts_.back() : row.sd()});
      },
      pool_);
  return outcomes;
}

void Acquisition::add(const features::Dataset& candidates) {
  support::require_memory(12 * static_cast<double>(candidates.size() * draws_), "the candidates",
                          "Give fewer at a time.");
  std::vector<float> outcomes = outcomes_of(candidates, true);
  // Each draw takes an untried level for some tried one, so it could never be the best. Its
  // difference from a second guess lets it lie beyond them, as a few levels leave room for.
  if (std::ranges::any_of(candidates.unknown, &features::UnknownCell::is_new_label)) {
    features::Dataset again = candidates;
    for (features::UnknownCell& cell : again.unknown) cell.seed += cell.is_new_label ? 1 : 0;
    const std::vector<float> others = outcomes_of(again, false);
    const features::Response& response = predictor_.model().encoding.response;
    const models::TargetShape& shape = response.shape;
    const double bound =
        response.classifies()
            ? (sign_ + 1) / 2
            : sign_ * ((sign_ > 0 ? shape.most : shape.least) - shape.centre) / shape.scale;
    for (std::size_t i = 0; i < outcomes.size(); ++i)
      outcomes[i] = static_cast<float>(
          std::min(bound, outcomes[i] + kRule.beyond_tried_levels * (outcomes[i] - others[i])));
  }
  outcomes_.insert(outcomes_.end(), outcomes.begin(), outcomes.end());
  while (standings_.size() < size()) standings_.push_back({promise(standings_.size())});
}

bool Acquisition::refresh(std::size_t candidate) {
  Standing& standing = standings_[candidate];
  if (standing.batch == batch_.size()) return false;
  const auto draws_of = [&](std::size_t row) {
    return std::vector<double>(&outcomes_[row * draws_], &outcomes_[row * draws_] + draws_);
  };
  const std::vector<double> own = draws_of(candidate);
  for (; standing.batch < batch_.size(); ++standing.batch) {
    const double likeness =
        std::fmax(0, support::correlation(draws_of(batch_[standing.batch]), own));
    standing.novelty =
        std::min(standing.novelty, static_cast<float>((1 - likeness * likeness) / kRule.novel));
  }
  standing.worth = promise(candidate) * standing.novelty;
  return true;
}

float Acquisition::promise(std::size_t candidate) const {
  const float* const outcomes = &outcomes_[candidate * draws_];
  const float width = kRule.softness * doubts_[candidate] + 1e-6F;

  float sum = 0;
  for (std::size_t draw = 0; draw < draws_; ++draw) {
    const float lead = outcomes[draw] - bars_[draw];
    const float reach = std::sqrt(lead * lead + width * width) + std::abs(lead);
    const float gain = lead > 0 ? reach : width * width / reach;
    sum += std::sqrt(gain);
  }
  return sum;
}

Suggestions::Row Acquisition::take(std::size_t candidate) {
  Suggestions::Row row = rows_[candidate];
  const double unit =
      predictor_.model().encoding.response.shape.scale / static_cast<double>(draws_);
  for (std::size_t draw = 0; draw < draws_; ++draw) {
    const float outcome = outcomes_[candidate * draws_ + draw];
    row.expected_gain += unit * std::max(0.0F, outcome - best_[draw]);
    best_[draw] = std::max(best_[draw], outcome);
    bars_[draw] += raise_ * std::max(0.0F, outcome - bars_[draw]);
  }
  batch_.push_back(candidate);
  return row;
}

}  // namespace hfhr::prediction
