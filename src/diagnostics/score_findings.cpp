#include "diagnostics/score_findings.hpp"
#include "diagnostics/limits.hpp"
#include "support/text.hpp"

#include <algorithm>
#include <cmath>

namespace hfhr::diagnostics {
namespace {

// Scores on some rows, and what is needed to judge them.
struct Check {
  const Scores& scores;
  std::string rows_name;
  // The rows whose chance variation is that of the scores. A model's own error moves all of its
  // held-out rows together, so those count for less than their number.
  double rows;
  Message remedy;

  double chance_of_share(double share) const { return 3 * std::sqrt(share * (1 - share) / rows); }
};

Check check_of(const Measurements& measured, bool held_out) {
  Message remedy = held_out ? "Check that the held-out rows are like the training rows, and that "
                              "no rows are copies; then try `--effort thorough`."
                            : "Try `--effort thorough`.";
  if (measured.train.mean_weight() > kLimits.mean_weight)
    remedy = "If the weights are not counts, divide them by their mean.";
  if (measured.has_symmetric_noise)
    remedy = "Try `--likelihood mixture`, which follows the target's shape.";
  const auto train = measured.train.effective_rows();
  const auto test = measured.test.effective_rows() / measured.design_effect;
  if (held_out) return {measured.test, "held-out rows", 1 / (1 / test + 1 / train), remedy};
  return {measured.checked_train, "training rows", measured.checked_train.effective_rows(), remedy};
}

void judge_gain(const Measurements& measured, Notes& findings) {
  const Scores& test = measured.test;
  const Gain nll = test.nll_gain_over(measured.baseline);
  const Gain crps = test.crps_gain_over(measured.baseline);
  const double least_gain =
      kLimits.least_gain * (measured.classifies ? measured.baseline.nll() : 1);
  const bool no_better = measured.nll_is_comparable
                             ? nll.mean < least_gain || crps.mean < -2 * crps.error
                             : crps.mean < 0.01 * measured.baseline.crps();
  if (no_better) {
    findings.push_back(
        {"no-gain", severity(measured.nll_is_comparable && nll.mean < -0.1 - 3 * nll.error),
         "On held-out rows the model does little or no better than one without features.",
         "Check `--target` and how the columns were read; more rows or other "
         "columns may be needed."});
    return;
  }
  if (measured.linear.rows() == 0) return;
  const bool by_nll = measured.classifies || test.censored_rows() > 0;
  const Gain gain =
      by_nll ? test.nll_gain_over(measured.linear) : test.crps_gain_over(measured.linear);
  // A nat of a regression is a factor of e in its spread.
  const auto loss_of = [&](const Scores& scores) {
    return measured.classifies ? scores.nll() : by_nll ? 1 : scores.crps();
  };
  // A loss that is next to nothing cannot be clearly bettered.
  const double least = std::max(kLimits.loss_to_a_line * loss_of(measured.linear),
                                0.01 * loss_of(measured.baseline));
  if (gain.mean + 3 * gain.error * std::sqrt(measured.design_effect) < -least) {
    findings.push_back({"linear-is-better", kCaution,
                        "On held-out rows a linear model does clearly better.",
                        "Try the default `--prior`, `--effort thorough`, or `--hidden 0`."});
  }
}

void judge_probabilities(const Check& check, Notes& findings) {
  double chance = 0;  // The calibration error that a perfect model shows on this few rows.
  double weight = 0;
  for (const Scores::Bin& bin : check.scores.bins()) {
    if (bin.rows > 0) chance += std::sqrt(bin.confidence * (1 - bin.confidence / bin.rows));
    weight += bin.rows;
  }
  chance /= std::sqrt(weight * check.scores.effective_rows());
  if (const double excess = check.scores.calibration_error() - 2 * chance;
      excess > kLimits.calibration_error.caution) {
    findings.push_back({"probabilities-off",
                        severity(excess > kLimits.calibration_error.unreliable),
                        say("Held-out probabilities are off by {:.2f} on average.",
                            check.scores.calibration_error()),
                        check.remedy});
  }
}

// The calibration error is a difference of probabilities, so it is blind to a rare class.
void judge_class_totals(const Check& check, Notes& findings) {
  const double errors = 3 * std::sqrt(check.scores.effective_rows() / check.rows);
  for (const auto& [observed, predicted, error] : check.scores.class_totals()) {
    const auto [low, high] = std::minmax(observed, predicted);
    if (high - low <= errors * error || high <= kLimits.class_ratio * low) continue;
    findings.push_back({"total-off", kCaution,
                        say("A class makes up {:.3g}% of the {}, but is predicted for {:.3g}%.",
                            100 * observed, check.rows_name, 100 * predicted),
                        check.remedy});
    return;
  }
}

// The ways in which intervals fail overlap, so only the plainest is named.
void judge_intervals(const Check& check, Notes& findings) {
  const Calibration& curve = check.scores.calibration();
  const double low = curve.share_below(10);
  const double high = 1 - curve.share_below(190);
  const double shortfall = 0.9 - curve.share_within(90) - check.chance_of_share(0.9);
  const double tail = std::max(low, high) - 0.05 - check.chance_of_share(0.05);
  const double narrowness = curve.largest_shortfall() - 1.7 / std::sqrt(check.rows);
  const double imbalance = std::abs(curve.largest_imbalance()) - 3 / std::sqrt(check.rows);
  Message what;
  if (shortfall > kLimits.coverage_shortfall.caution) {
    what = say("The 90% intervals hold {:.0f}% of the {}.", 100 * curve.share_within(90),
               check.rows_name);
  } else if (tail > kLimits.excess_in_a_tail.caution) {
    what = say(
        "Of the {}, {:.0f}% are below their 90% interval and {:.0f}% above it; each should be 5%.",
        check.rows_name, 100 * low, 100 * high);
  } else if (narrowness > kLimits.narrowness || imbalance > kLimits.imbalance) {
    what =
        say("The predictive distributions have the wrong shape: of the {}, {:.0f}% are "
            "below their median, and {:.0f}% inside their 50% interval.",
            check.rows_name, 100 * curve.share_below(100), 100 * curve.share_within(50));
  } else {
    return;
  }
  findings.push_back({"intervals-off",
                      severity(shortfall > kLimits.coverage_shortfall.unreliable ||
                               tail > kLimits.excess_in_a_tail.unreliable),
                      what, check.remedy});
}

bool judge_total(const Check& check, Notes& findings) {
  const Scores& scores = check.scores;
  const double bias = scores.predicted_mean() - scores.observed_mean();
  const double excess = std::abs(bias) - 3 * scores.rmse() / std::sqrt(check.rows);
  if (!(excess > 0 && std::abs(bias) > kLimits.bias.caution * scores.observed_sd())) return false;
  findings.push_back(
      {"total-off", severity(excess > kLimits.bias.unreliable * scores.observed_sd()),
       say("The predicted means of the {} average {}, and their targets {}.", check.rows_name,
           support::readable(scores.predicted_mean()), support::readable(scores.observed_mean())),
       check.remedy});
  return true;
}

}  // namespace

Notes judge_scores(const Measurements& measured) {
  Notes findings;
  const bool held_out = measured.test.rows() > 0;
  if (held_out) judge_gain(measured, findings);
  if (measured.classifies) {
    if (held_out || measured.is_left_out)
      judge_probabilities(check_of(measured, held_out), findings);
    if (held_out) judge_class_totals(check_of(measured, true), findings);
    return findings;
  }
  // A model that fails on the rows that it was fitted to will fail on others.
  judge_intervals(check_of(measured, held_out), findings);
  if (!held_out || !judge_total(check_of(measured, true), findings))
    judge_total({measured.train, "training rows", measured.train.effective_rows(),
                 check_of(measured, false).remedy},
                findings);
  return findings;
}

bool has_wide_intervals(const Measurements& measured) {
  const auto is_wide = [&](std::size_t percent, double slack) {
    const double share = static_cast<double>(percent) / 100;
    return measured.test.calibration().share_within(percent) >
           share + slack + check_of(measured, true).chance_of_share(share);
  };
  return !measured.classifies && (is_wide(90, 0.03) || is_wide(50, 0.1));
}

}  // namespace hfhr::diagnostics
