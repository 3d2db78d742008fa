// A finding needs an effect that is both beyond chance and large enough to change a prediction.
// R-hat alone is never one: the chains of a network that fits many rows keep to separate modes
// however long they run, and pooling them is what makes the ensemble good.

#include "diagnostics/verdict.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "diagnostics/score_findings.hpp"

namespace hfhr::diagnostics {
namespace {

using Findings = std::vector<Finding>;

constexpr const char* kUnchecked = " No rows were held out, so calibration is unchecked.";

void judge_stability(const Evidence& evidence, Findings& findings) {
  const Health& health = evidence.health;
  const std::size_t chains = health.chains.size();
  const std::string smoother = evidence.has_hidden_layers ? ", or try --activation tanh." : ".";
  const std::string steadier =
      evidence.tuned ? "Raise --warmup" + smoother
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
         "Look for extreme values in the data; raise --batch-size if you set it" + smoother});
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

void describe_good(const Evidence& evidence, Verdict& verdict) {
  constexpr std::size_t kRowsToJudge = 30;
  const std::size_t rows = evidence.test.rows();
  verdict.text = evidence.health.typical_prediction.r_hat < 1.1
                     ? "The chains are stable and agree."
                     : "The chains are stable. They settled on different networks, which is usual, "
                       "and their pooled predictions are precise.";
  if (rows >= kRowsToJudge) {
    // Intervals that are too wide mislead nobody, so they earn a remark and no warning.
    verdict.text += " On held-out rows the model beats one without features";
    verdict.text += has_wide_intervals(evidence) ? ". Its intervals are wider than they need be."
                                                 : " and shows no clear miscalibration.";
    verdict.next =
        "Use it with hfhr predict. To learn from every row first, train again with --test-fraction "
        "0.";
  } else {
    verdict.text += rows == 0 ? kUnchecked : " Too few rows were held out to check calibration.";
    verdict.next = "Use it with hfhr predict, or score every row with --folds 5.";
  }
}

}  // namespace

Verdict judge(const Evidence& evidence) {
  Verdict verdict;
  verdict.findings = evidence.of_the_table;
  judge_stability(evidence, verdict.findings);
  if (evidence.tuned && evidence.warmup < 100) {
    verdict.findings.push_back({Trust::kCaution,
                                "The warm-up was too short for the sampler to tune itself.",
                                "Raise --warmup."});
  }
  judge_length(evidence.health, verdict.findings);
  std::ranges::move(judge_scores(evidence), std::back_inserter(verdict.findings));
  if (verdict.findings.empty()) {
    describe_good(evidence, verdict);
    return verdict;
  }
  std::ranges::stable_sort(verdict.findings, std::greater(), &Finding::trust);
  verdict.trust = verdict.findings.front().trust;
  // What is wrong with the table may well be the cause of the rest.
  verdict.next =
      (evidence.of_the_table.empty() ? verdict.findings : evidence.of_the_table).front().next;
  for (const Finding& finding : verdict.findings)
    verdict.text += (verdict.text.empty() ? "" : " ") + finding.what;
  if (evidence.test.rows() == 0) verdict.text += kUnchecked;
  return verdict;
}

}  // namespace hfhr::diagnostics
