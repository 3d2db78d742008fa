// A finding needs an effect that is both beyond chance and large enough to change a prediction.
// R-hat alone is never one: the chains of a network that fits many rows keep to separate modes
// however long they run, and pooling them is what makes the ensemble good.

#include "diagnostics/verdict.hpp"

#include <algorithm>

#include "diagnostics/limits.hpp"
#include "diagnostics/score_findings.hpp"

namespace hfhr::diagnostics {
namespace {

constexpr const char* kUnchecked =
    "No rows were held out, so calibration is unchecked: `--folds 5` checks it.";

constexpr const char* kLeftOut =
    "No rows were held out, so calibration was checked by leaving each training row out in turn.";

void judge_stability(const Measurements& measured, Notes& findings) {
  const Health& health = measured.health;
  const std::size_t chains = health.chains.size();
  const Message smoother = measured.has_hidden_layers ? ", or try `--activation tanh`." : ".";
  const Message steadier =
      measured.tuned ? say("Raise `--warmup`{}", smoother)
                     : "Lower `--step-size`, or leave it out to let the sampler tune itself.";
  if (const double off = std::abs(health.temperature - 1) - 3 * health.temperature_error;
      off > kLimits.temperature.caution) {
    findings.push_back(
        {"temperature", severity(off > kLimits.temperature.unreliable),
         say("The kinetic temperature is {:.2f} and should be 1, so the draws are {}.",
             health.temperature,
             health.temperature > 1 ? "too spread out" : "not spread out enough"),
         health.temperature > 1 ? steadier : "Raise `--warmup`."});
  }
  if (const std::size_t recovered = health.recovered_chains(); 4 * recovered > chains) {
    findings.push_back({"recoveries", severity(health.recoveries() > 3 * chains),
                        say("{} of {} chains blew up after warm-up and were put back, "
                            "which biases the draws a little.",
                            recovered, chains),
                        steadier});
  }
  if (const std::size_t collapsed = health.collapsed_chains(); collapsed > 0) {
    findings.push_back(
        {"collapsed-steps", severity(2 * collapsed > chains),
         say("The step size of {} of {} chains collapsed, so they hardly move.", collapsed, chains),
         say("Look for extreme values in the data; raise `--batch-size` if you set it{}",
             smoother)});
  }
}

void judge_length(const Health& health, Notes& findings) {
  const std::size_t chains = health.chains.size();
  if (chains < 4 || health.draws_per_chain < 8) {
    findings.push_back({"few-draws", kCaution,
                        "There are too few chains or draws to tell whether they agree.",
                        "Use at least 4 `--chains`, and `--steps` of at least 8 times `--thin`."});
  }
  if (const double drift = std::abs(health.drift) - 3 * health.drift_error;
      drift > kLimits.drift.caution) {
    findings.push_back(
        {"drift", severity(drift > kLimits.drift.unreliable),
         say("The fit was still changing while draws were kept, by {:+.2f} nats a row.",
             health.drift),
         "Raise `--warmup`."});
  }
  if (health.monte_carlo_error > kLimits.monte_carlo_error.caution) {
    findings.push_back({"chains-disagree",
                        severity(health.monte_carlo_error > kLimits.monte_carlo_error.unreliable),
                        say("The chains disagree: another seed would move a prediction by "
                            "about {:.0f}% of its spread.",
                            100 * health.monte_carlo_error),
                        "Raise `--warmup` and `--steps`, or `--chains`."});
  }
}

constexpr std::size_t kRowsToJudge = 30;

const char* next_after_good(const Measurements& measured) {
  if (measured.has_folds) return "Use it with `hfhr predict`.";
  if (measured.test.rows() >= kRowsToJudge) {
    return "Use it with `hfhr predict`. To learn from every row first, train again with "
           "`--test-fraction 0`.";
  }
  return measured.is_left_out
             ? "Use it with `hfhr predict`. To compare it with simpler models, add `--folds 5`."
             : "Check it with `--folds 5`, or use it as it is with `hfhr predict`.";
}

void describe_good(const Measurements& measured, Verdict& verdict) {
  const std::size_t rows = measured.test.rows();
  const Health& health = measured.health;
  verdict.text = health.chains_agree()
                     ? "The chains are stable and agree."
                     : "The chains are stable. They settled on different networks, which is usual, "
                       "and their pooled predictions are precise.";
  if (health.drift > 3 * health.drift_error)
    verdict.text.add("The fit was still improving a little, so a longer `--warmup` may gain.");
  if (rows >= kRowsToJudge) {
    // Intervals that are too wide mislead nobody, so they earn a remark and no warning.
    verdict.text.add(say("On held-out rows the model beats one without features{}",
                         has_wide_intervals(measured)
                             ? ". Its intervals are wider than they need be."
                             : " and shows no clear miscalibration."));
  } else if (measured.is_left_out) {
    verdict.text.add(
        "No rows were held out. Leaving each out in turn, as estimated from the draws, shows no "
        "clear miscalibration.");
  } else {
    verdict.text.add(rows == 0 ? kUnchecked : "Too few rows were held out to check calibration.");
  }
  verdict.next = next_after_good(measured);
}

}  // namespace

Verdict judge(const Measurements& measured) {
  Verdict verdict;

  judge_stability(measured, verdict.findings);
  if (measured.tuned && measured.warmup < 100) {
    verdict.findings.push_back({"short-warmup", kCaution,
                                "The warm-up was too short for the sampler to tune itself.",
                                "Raise `--warmup`."});
  }
  judge_length(measured.health, verdict.findings);
  std::ranges::move(judge_scores(measured), std::back_inserter(verdict.findings));
  Notes all = measured.of_the_table;
  std::erase_if(all, [](const Note& note) { return note.severity < kCaution; });
  // What is wrong with the table may well be the cause of the rest.
  if (!all.empty()) verdict.next = all.front().remedy;
  all.insert(all.end(), verdict.findings.begin(), verdict.findings.end());
  if (all.empty()) {
    describe_good(measured, verdict);
    return verdict;
  }
  std::ranges::stable_sort(all, std::greater(), &Note::severity);
  verdict.worst = all.front().severity;
  if (verdict.next.empty()) verdict.next = all.front().remedy;
  for (const Note& note : all) verdict.text.add(note.what);
  if (measured.test.rows() == 0) verdict.text.add(measured.is_left_out ? kLeftOut : kUnchecked);
  return verdict;
}

}  // namespace hfhr::diagnostics
