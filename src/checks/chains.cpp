// A finding needs an effect that is both beyond chance and large enough to change a prediction.
// R-hat alone is never one: the chains of a network that fits many rows keep to separate modes
// however long they run, and pooling them is what makes the ensemble good.

#include "checks/checks.hpp"
#include "checks/limits.hpp"

namespace hfhr::checks {
namespace {

using diagnostics::Health;

void judge_stability(const Health& health, bool is_tuned, bool has_hidden_layers, Notes& findings) {
  const std::size_t chains = health.chains.size();
  const Message smoother = has_hidden_layers ? ", or try `--activation tanh`." : ".";
  const Message steadier =
      is_tuned ? say("Raise `--warmup`{}", smoother)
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

}  // namespace

Check check_chains(const Health& health, bool is_tuned, bool has_hidden_layers,
                   std::size_t warmup) {
  Check check{"chains", health.chains_agree()
                            ? "The chains are stable and agree."
                            : "The chains are stable. They settled on different networks, which is "
                              "usual, and their pooled predictions are precise."};
  if (health.drift > 3 * health.drift_error)
    check.text.add("The fit was still improving a little, so a longer `--warmup` may gain.");
  judge_stability(health, is_tuned, has_hidden_layers, check.findings);
  if (is_tuned && warmup < 100) {
    check.findings.push_back({"short-warmup", kCaution,
                              "The warm-up was too short for the sampler to tune itself.",
                              "Raise `--warmup`."});
  }
  judge_length(health, check.findings);
  return check;
}

}  // namespace hfhr::checks
