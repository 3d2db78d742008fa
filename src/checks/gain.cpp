// Whether the model learned anything: its gain over no features, against that gain's own error.

#include "checks/checks.hpp"
#include "checks/limits.hpp"
#include "diagnostics/leave_one_out.hpp"

namespace hfhr::checks {
namespace {

using prediction::Prediction;

Gain gain_over(const diagnostics::Scores& other, const HeldOut& held_out, bool by_nll) {
  if (held_out.rows.empty() || other.rows() == 0) return {};
  std::vector<double> gains = by_nll ? other.nlls() : other.crpss();
  std::vector<double> weights;
  table::RowList rows;
  for (const Prediction& row : held_out.rows) {
    gains[rows.size()] -= by_nll ? -row.log_density : row.crps;
    weights.push_back(row.weight);
    rows.push_back(row.row);
  }
  return gain_from(gains, weights, held_out.dependence.units_of(rows));
}

// Each row is left out in turn. No features are stood for by the predictives of some other rows,
// which needs no second model.
Gain gain_on(const features::Dataset& rows, const Evidence& evidence) {
  constexpr std::size_t kOthers = 4;
  const prediction::Model some = evidence.model.thinned_to(4 * kCheckedDraws);
  const prediction::Predictor predictor(some, evidence.pool);
  const prediction::Request each_draw{.moments = false, .each_draw = true};
  std::vector<std::vector<float>> weights;
  const auto log_mean = [&](const Prediction& row, std::size_t i) {
    const std::vector<float>& logs = row.draw_log_densities;
    const float largest = std::ranges::max(logs);
    return largest +
           std::log(std::inner_product(logs.begin(), logs.end(), weights[i].begin(), 1e-300,
                                       std::plus(), [&](float log_density, float weight) {
                                         return weight * std::exp(log_density - largest);
                                       }));
  };
  std::vector<double> own;
  predictor.run(rows, each_draw, [&](const Prediction& row) {
    weights.push_back(prediction::weights_without(row.draw_log_densities, some.draws.total()));
    own.push_back(log_mean(row, own.size()));
  });
  std::vector<double> ratios(rows.size());
  for (std::size_t turn = 0; turn < kOthers; ++turn) {
    features::Dataset others = rows;
    static_cast<models::Rows&>(others) =
        rows.select(support::permutation(rows.size(), {turn, support::Purpose::kSearch, 0}));
    others.y = rows.y;
    std::size_t i = 0;
    predictor.run(others, each_draw, [&](const Prediction& row) {
      ratios[i] += std::exp(std::clamp(log_mean(row, i) - own[i], -50.0, 50.0)) / kOthers;
      ++i;
    });
  }
  for (double& ratio : ratios) ratio = -std::log(ratio);
  return gain_from(ratios, rows.row_weights(), {});
}

void judge_line(const HeldOut& held_out, bool classifies, Notes& findings) {
  const bool by_nll = classifies || held_out.scores.censored_rows() > 0;
  const Gain gain = gain_over(held_out.linear, held_out, by_nll);
  // A nat of a regression is a factor of e in its spread.
  const auto loss_of = [&](const diagnostics::Scores& scores) {
    return classifies ? scores.nll() : by_nll ? 1 : scores.crps();
  };
  // A loss that is next to nothing cannot be clearly bettered.
  const double least = std::max(kLimits.loss_to_a_line * loss_of(held_out.linear),
                                0.01 * loss_of(held_out.baseline));
  if (gain.units >= kLimits.fewest_units && gain.mean + kLimits.clear * gain.error < -least) {
    findings.push_back({"linear-is-better", kCaution,
                        "On held-out rows a linear model does clearly better.",
                        "Try the default `--prior`, `--effort thorough`, or `--hidden 0`."});
  }
}

}  // namespace

Gain gain_from(std::vector<double> gains, const std::vector<double>& weights,
               const std::vector<std::size_t>& units) {
  const double mean = support::weighted_mean(gains, weights);
  const double usual = support::mean(weights);
  for (std::size_t i = 0; i < gains.size(); ++i) gains[i] = (gains[i] - mean) * weights[i] / usual;
  return {mean, support::clustered_error(gains, units),
          units.empty() ? gains.size() : support::count_distinct(units)};
}

Check check_later_gain(const HeldOut& later) {
  if (later.scores.censored_rows() > 0)
    return {"gain", "With censored rows, the gain over no features is unchecked.", {}, false};
  std::vector<double> gains;
  std::vector<double> weights;
  table::RowList rows;
  const double mean = later.scores.observed_mean();
  for (const Prediction& row : later.rows) {
    gains.push_back(row.probabilities.empty()
                        ? std::pow(row.observed - mean, 2) - std::pow(row.observed - row.mean, 2)
                        : later.baseline.nlls()[rows.size()] + row.log_density);
    weights.push_back(row.weight);
    rows.push_back(row.row);
  }
  const Gain gain = gain_from(gains, weights, later.dependence.units_of(rows));
  const bool has_enough = gain.units >= kLimits.fewest_rows;
  if (has_enough && gain.deviate() > kLimits.gain)
    return {"gain", "The model beats one guess for all these rows."};
  // A rare event that is absent by chance makes that guess perfect.
  const bool varies =
      std::ranges::count(later.rows, later.rows[0].observed, &Prediction::observed) <
      std::ssize(later.rows) - static_cast<std::ptrdiff_t>(kLimits.fewest_units);
  if (has_enough && varies && gain.deviate() < -kLimits.clear)
    return {"gain",
            {},
            {{"no-gain", kCaution, "The model does worse than one guess for all these rows."}}};
  return {"gain", "These rows cannot show that the model beats one guess for them all.", {}, false};
}

Check check_gain(const Evidence& evidence) {
  const HeldOut& held_out = evidence.held_out;
  const Gain test = gain_over(held_out.baseline, held_out, held_out.nll_is_comparable);
  const bool has_enough = test.units >= kLimits.fewest_units;
  Check check{"gain", "On held-out rows the model beats one without features."};
  const auto fail = [&](const char* rows, bool is_grave) {
    check.findings = {
        {"no-gain", severity(is_grave),
         say("On {} the model does little or no better than one without features.", rows),
         "Check `--target` and how the columns were read; more rows or other columns may be "
         "needed."}};
    return check;
  };
  if (has_enough && test.deviate() < -kLimits.clear)
    return fail("held-out rows",
                held_out.nll_is_comparable && test.mean + kLimits.clear * test.error < -0.1);
  judge_line(held_out, evidence.model.encoding.response.classifies(), check.findings);
  // A few units need a much clearer gain, as Student's distribution has it.
  const double for_few =
      std::max(1.0, static_cast<double>(kLimits.fewest_units) / static_cast<double>(test.units));
  if (test.deviate() > kLimits.clear * for_few) return check;

  // A rare event takes many rows to show a gain, and the training rows are more.
  features::Dataset rows = evidence.train.some(1000);
  Gain train = gain_on(rows, evidence);
  if (train.deviate() < kLimits.clear && rows.size() < evidence.train.size())
    train = gain_on(evidence.train.some(30'000), evidence);
  const bool is_trusted = evidence.dependence.is_absent &&
                          (!evidence.left_out.empty() ||
                           diagnostics::can_leave_out({evidence.model, evidence.pool}, rows));
  const auto root = [](const Gain& gain) { return std::sqrt(gain.units); };
  const double pooled = (root(train) * train.deviate() + root(test) * test.deviate()) /
                        std::hypot(root(train), root(test));
  // Where it cannot be trusted the estimate is too kind, so it can still show a failure.
  if (pooled < kLimits.no_gain && evidence.train.size() >= kLimits.fewest_rows)
    return fail(test.units > 0 ? "its rows" : "rows that are each left out", false);
  if (has_enough && test.deviate() > kLimits.gain) return check;
  if (is_trusted && pooled > kLimits.gain) {
    check.text = "With each row left out in turn, the model beats one without features.";
    return check;
  }
  if (has_enough && !is_trusted && test.mean < 0) return fail("held-out rows", false);
  check.is_possible = false;
  check.text = is_trusted
                   ? "The gain over a model without features is too small to tell from chance."
               : test.units == 0
                   ? "Whether the model beats one without features is unchecked."
                   : "Too little was held out to show that the model beats one without features.";
  return check;
}

}  // namespace hfhr::checks
