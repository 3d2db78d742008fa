// A finding needs an effect that is both beyond chance and large enough to change a prediction.
// R-hat alone is never one: the chains of a network that fits many rows keep to separate modes
// however long they run, and pooling them is what makes the ensemble good.

#include "diagnostics/verdict.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace hfhr::diagnostics {
namespace {

using Findings = std::vector<Finding>;

Trust severity(bool grave) { return grave ? Trust::kUnreliable : Trust::kCaution; }

void judge_stability(const Health& health, bool tuned, Findings& findings) {
  const std::size_t chains = health.chains.size();
  const std::string steadier =
      tuned ? "Raise --warmup, or try --activation tanh."
            : "Lower --step-size, or leave it out to let the sampler tune itself.";
  if (const double off = std::abs(health.temperature - 1) - 3 * health.temperature_error;
      off > 0.1) {
    findings.push_back(
        {severity(off > 0.5),
         fmt::format("The kinetic temperature is {:.2f} and should be 1, so the draws are {}.",
                     health.temperature,
                     health.temperature > 1 ? "too spread out" : "not spread out enough"),
         health.temperature > 1 ? steadier : "Raise --warmup."});
  }
  if (const std::size_t recovered = health.recovered_chains(); 4 * recovered > chains) {
    findings.push_back({severity(health.recoveries() > 3 * chains),
                        fmt::format("{} of {} chains blew up after warm-up and were put back, "
                                    "which biases the draws a little.",
                                    recovered, chains),
                        steadier});
  }
  if (const std::size_t collapsed = health.collapsed_chains(); collapsed > 0) {
    findings.push_back(
        {severity(2 * collapsed > chains),
         fmt::format("The step size of {} of {} chains collapsed, so they hardly move.", collapsed,
                     chains),
         "Look for extreme values in the data; raise --batch-size if you set it, or try "
         "--activation tanh."});
  }
}

void judge_length(const Health& health, Findings& findings) {
  const std::size_t chains = health.chains.size();
  if (chains < 4 || health.draws_per_chain < 8) {
    findings.push_back({Trust::kCaution,
                        "There are too few chains or draws to tell whether they agree.",
                        "Use at least 4 --chains, and --steps of at least 8 times --thin."});
  }
  if (const double drift = std::abs(health.drift) - 3 * health.drift_error; drift > 0.1) {
    findings.push_back(
        {severity(drift > 0.5),
         fmt::format("The fit was still changing while draws were kept, by {:+.2f} nats a row.",
                     health.drift),
         "Raise --warmup."});
  }
  if (health.monte_carlo_error > 0.22) {
    findings.push_back({severity(health.monte_carlo_error > 0.5),
                        fmt::format("The chains disagree: another seed would move a prediction by "
                                    "about {:.0f}% of its spread.",
                                    100 * health.monte_carlo_error),
                        "Raise --warmup and --steps, or --chains."});
  }
}

double coverage_chance(const Scores& test) {
  return 3 * std::sqrt(0.09 / static_cast<double>(test.rows()));
}

void judge_scores(const Evidence& evidence, Findings& findings) {
  const Scores& test = evidence.test;
  const auto rows = static_cast<double>(test.rows());
  if (rows == 0) return;
  if (const double loss = test.nll() - evidence.baseline.nll();
      loss > -0.02 * (evidence.classifies ? evidence.baseline.nll() : 1) ||
      test.crps() > evidence.baseline.crps()) {
    findings.push_back({severity(loss > 0.1 + 3 * test.nll_error()),
                        "On held-out rows the model does no better than one without features.",
                        "Check --target and how the columns were read; more rows or other columns "
                        "may be needed."});
  }
  const std::string shifted =
      "Check that the held-out rows are like the training rows; then try a longer --warmup or "
      "another ";
  if (evidence.classifies) {
    double chance = 0;  // The calibration error that a perfect model shows on this few rows.
    for (const Scores::Bin& bin : test.bins()) {
      if (bin.rows > 0)
        chance += std::sqrt(bin.confidence * (1 - bin.confidence / bin.rows)) / rows;
    }
    if (const double excess = test.calibration_error() - 2 * chance; excess > 0.05) {
      findings.push_back({severity(excess > 0.15),
                          fmt::format("Held-out probabilities are off by {:.2f} on average.",
                                      test.calibration_error()),
                          shifted + "--prior."});
    }
  } else if (const double shortfall = 0.9 - test.coverage(90) - coverage_chance(test);
             shortfall > 0.03) {
    findings.push_back({severity(shortfall > 0.15),
                        fmt::format("The 90% intervals hold {:.0f}% of the held-out rows.",
                                    100 * test.coverage(90)),
                        shifted + "--likelihood."});
  }
}

void describe_good(const Evidence& evidence, Verdict& verdict) {
  constexpr std::size_t kRowsToJudge = 30;
  const std::size_t rows = evidence.test.rows();
  verdict.text = evidence.health.typical_prediction.r_hat < 1.1
                     ? "The chains are stable and agree."
                     : "The chains are stable. They settled on different networks, which is usual, "
                       "and their pooled predictions are precise.";
  if (rows >= kRowsToJudge) {
    // Intervals that are too wide mislead nobody, so they earn a remark and no warning.
    const bool wide =
        !evidence.classifies && evidence.test.coverage(90) > 0.93 + coverage_chance(evidence.test);
    verdict.text += " On held-out rows the model beats one without features";
    verdict.text += wide ? ". Its intervals are wider than they need be."
                         : " and shows no clear miscalibration.";
    verdict.next =
        "Use it with hfhr predict. To learn from every row first, train again with --test-fraction "
        "0.";
  } else {
    verdict.text += rows == 0 ? " No rows were held out, so calibration is unchecked."
                              : " Too few rows were held out to check calibration.";
    verdict.next = "Use it with hfhr predict, or score every row with --folds 5.";
  }
}

}  // namespace

Verdict judge(const Evidence& evidence) {
  Verdict verdict;
  judge_stability(evidence.health, evidence.tuned, verdict.findings);
  if (evidence.tuned && evidence.warmup < 100) {
    verdict.findings.push_back({Trust::kCaution,
                                "The warm-up was too short for the sampler to tune itself.",
                                "Raise --warmup."});
  }
  judge_length(evidence.health, verdict.findings);
  judge_scores(evidence, verdict.findings);
  if (verdict.findings.empty()) {
    describe_good(evidence, verdict);
    return verdict;
  }
  std::ranges::stable_sort(verdict.findings, std::greater(), &Finding::trust);
  verdict.trust = verdict.findings.front().trust;
  verdict.next = verdict.findings.front().next;
  for (const Finding& finding : verdict.findings)
    verdict.text += (verdict.text.empty() ? "" : " ") + finding.what;
  return verdict;
}

}  // namespace hfhr::diagnostics
