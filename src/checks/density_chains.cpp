#include "checks/density_chains.hpp"

#include <algorithm>

#include "checks/limits.hpp"
#include "support/statistics.hpp"

namespace hfhr::checks {
namespace {

Message name_of_quantity(const ChainRecord& record, std::size_t index) {
  return record.is_summary ? "the parameters" : say("coordinate {}", index);
}

Message to_run_longer(const ChainRecord& record) {
  return record.is_summary ? "Take more steps, and raise `--warmup` if that does not help."
                           : "Raise `--warmup` and `--steps`. If the chains stay apart, the "
                             "density has several modes or is improper.";
}

// Returns false if some chain never moves in it.
bool read_quantity(const ChainRecord& record, std::size_t index, std::vector<double>& values) {
  const std::size_t length = record.draws.size() / record.quantities / record.chains;
  const std::size_t budget = std::clamp<std::size_t>(4'000'000 / record.quantities, 2000, 16'000);
  const std::vector<std::size_t> kept =
      support::evenly_spaced(length, std::max<std::size_t>(8, budget / record.chains));
  values.resize(kept.size() * record.chains);
  bool all_move = true;
  for (std::size_t chain = 0; chain < record.chains; ++chain) {
    bool moves = kept.size() < 4;
    for (std::size_t i = 0; i < kept.size(); ++i) {
      values[i * record.chains + chain] =
          record.draws[(chain * length + kept[i]) * record.quantities + index];
      moves |= values[i * record.chains + chain] != values[chain];
    }
    all_move &= moves;
  }
  return all_move;
}

void judge_mixing(const ChainRecord& record, ChainVerdict& result) {
  Notes& findings = result.verdict.findings;
  std::vector<double> values;
  for (std::size_t i = 0; i < record.quantities; ++i) {
    if (!read_quantity(record, i, values) &&
        (findings.empty() || findings.back().code != "chain-frozen")) {
      findings.push_back({"chain-frozen", kUnreliable,
                          say("A chain does not move in {}.", name_of_quantity(record, i)),
                          "Start it elsewhere, or write the model so that its scales depend less "
                          "on its parameters."});
    }
    result.convergence.push_back(diagnostics::convergence_of(values, record.chains));
  }
  const auto size_of = [](const diagnostics::Convergence& one) {
    return std::fmax(0, std::min(one.ess_bulk, one.ess_tail));
  };
  const auto least = std::ranges::min_element(result.convergence, {}, size_of);
  const auto apart = std::ranges::max_element(
      result.convergence, {},
      [](const diagnostics::Convergence& one) { return std::fmax(1, one.r_hat); });
  const auto name = [&](auto at) {
    return name_of_quantity(record, static_cast<std::size_t>(at - result.convergence.begin()));
  };
  if (apart->r_hat > kLimits.r_hat.caution) {
    findings.push_back(
        {"chains-disagree", severity(apart->r_hat > kLimits.r_hat.unreliable),
         say("The chains have not mixed: R-hat is {:.2f} for {}.", apart->r_hat, name(apart)),
         to_run_longer(record)});
  } else if (const double size = size_of(*least) * (record.is_summary ? 4 : 1);
             size < kLimits.effective_draws.caution) {
    findings.push_back(
        {"few-draws", severity(size < kLimits.effective_draws.unreliable),
         say("There are only {:.0f} effective draws of {}.", size_of(*least), name(least)),
         record.is_summary ? "Take more steps." : "Raise `--steps`."});
  }
}

void judge_divergences(const ChainRecord& record, Notes& findings) {
  const double share = static_cast<double>(record.divergences) / static_cast<double>(record.steps);
  if (!(share > kLimits.divergences.caution)) return;
  const bool is_at_a_wall = 2 * record.not_finite > record.divergences;
  findings.push_back(
      {"divergences", severity(!is_at_a_wall && share > kLimits.divergences.unreliable),
       say("Of {} steps after warm-up, {} {}.", record.steps, record.divergences,
           is_at_a_wall ? "were turned back where the density is not finite" : "diverged"),
       is_at_a_wall ? "The draws are less exact near such a bound. Sample a bounded parameter by "
                      "its logarithm or logit."
                    : "Raise `--warmup`. If that does not help, take larger minibatches, or write "
                      "the model so that its scales depend less on its parameters."});
}

// The coordinates together, and then the one that is furthest off beyond chance.
void judge_virials(const ChainRecord& record, Notes& findings) {
  const std::size_t stretches = record.virials.size() / record.coordinates;
  const auto count = static_cast<double>(record.coordinates);
  std::vector<std::vector<double>> series(record.coordinates + 1, std::vector<double>(stretches));
  for (std::size_t i = 0; i < record.virials.size(); ++i) {
    series[1 + i % record.coordinates][i / record.coordinates] = record.virials[i];
    series[0][i / record.coordinates] += record.virials[i] / count;
  }
  const auto excess = [&](const std::vector<double>& values) {
    const double errors = &values == series.data() ? 3 : 3 + std::log(count);
    return std::fmax(
        0, std::abs(support::mean(values) - 1) -
               errors * std::sqrt(support::variance(values) / static_cast<double>(stretches)));
  };
  const auto worst = std::ranges::max_element(series, {}, excess);
  if (!(excess(*worst) > kLimits.virial.caution)) return;
  findings.push_back(
      {"draws-biased", severity(excess(*worst) > kLimits.virial.unreliable),
       say("The draws do not follow the density: the mean of q·∇f is {1:.3g} for {0}, and should "
           "be 1.",
           worst == series.begin()
               ? Message("the average coordinate")
               : name_of_quantity(record, static_cast<std::size_t>(worst - series.begin() - 1)),
           support::mean(*worst)),
       record.is_tuned ? "Raise `--warmup`. If that does not help, smooth any sharp edge of the "
                         "density, or take larger minibatches."
                       : "Lower `--step-size`, or raise `--warmup`."});
}

}  // namespace

ChainVerdict judge_chains(const ChainRecord& record) {
  ChainVerdict result;
  Verdict& verdict = result.verdict;
  if (record.unexplained_change > kLimits.unexplained_change) {
    verdict.findings.push_back({"gradient-mismatch", kUnreliable,
                                "The log density jumps, or the gradient is not its slope.",
                                "Smooth any jump, check the gradient against finite differences, "
                                "and work in double precision."});
  }
  judge_divergences(record, verdict.findings);
  judge_mixing(record, result);
  // At a wall the identity has a term more.
  if (2 * record.not_finite <= record.divergences || verdict.findings.empty())
    judge_virials(record, verdict.findings);
  for (const Note& finding : verdict.findings) {
    verdict.text.add(finding.what);
    if (finding.severity > verdict.worst) verdict.next = finding.remedy;
    verdict.worst = std::max(verdict.worst, finding.severity);
  }
  if (!verdict.findings.empty()) return result;
  verdict.text = record.chains > 1 ? "The chains agree, and their draws pass the test of bias."
                                   : "The chain has settled, and its draws pass the test of bias.";
  if (record.chains == 1)
    verdict.next = "One chain cannot show another mode. Compare it with others from other starts.";
  return result;
}

}  // namespace hfhr::checks
