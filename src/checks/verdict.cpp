#include <algorithm>
#include <set>

#include "checks/checks.hpp"
#include "checks/limits.hpp"
#include "support/statistics.hpp"

namespace hfhr::checks {
namespace {

Message next_after_good(const Evidence& evidence) {
  if (evidence.held_out.fits > 1) return "Use it with `hfhr predict`.";
  if (evidence.held_out.rows.size() >= kLimits.fewest_rows) {
    return "Use it with `hfhr predict`. To learn from every row first, train again with "
           "`--test-fraction 0`.";
  }
  return evidence.left_out.empty()
             ? "Check it with `--folds 5`, or use it as it is with `hfhr predict`."
             : "Use it with `hfhr predict`. To compare it with simpler models, add `--folds 5`.";
}

}  // namespace

std::string Check::status() const {
  const bool has_failed =
      std::ranges::any_of(findings, [](const Note& note) { return note.severity >= kCaution; });
  return has_failed ? "failed" : is_possible ? "passed" : "not possible";
}

Message Check::sentence() const {
  Message all;
  for (const Note& note : findings) {
    if (note.severity >= kCaution) all.add(note.what);
  }
  return all.empty() ? text : all;
}

std::vector<std::size_t> Dependence::units_of(const table::RowList& rows) const {
  std::vector<std::size_t> units;
  if (times.empty()) {
    for (std::size_t i = 0; i < rows.size() && !groups.empty(); ++i)
      units.push_back(groups[rows[i]]);
    return units;
  }
  std::vector<double> own(rows.size());
  std::ranges::transform(rows, own.begin(), [&](std::size_t row) { return times[row]; });
  // As many runs of times as there are rows in each.
  for (const double rank : support::ranks_of(own))
    units.push_back(static_cast<std::size_t>(rank / std::sqrt(rows.size())));
  return units;
}

Verdict judge(const Evidence& evidence, Check chains, const Notes& of_the_table) {
  Check reading{"reading", "Reading threw away nothing that is likely to matter."};
  Check leaks{"leaks", "No column gives the answer away."};
  Check fit = check_fit(evidence);
  if (evidence.train.size() + evidence.held_out.rows.size() < kLimits.fewest_rows)
    leaks = {
        "leaks", "There are too few rows to tell if a column gives the answer away.", {}, false};
  Verdict verdict;
  const Check calibration = check_calibration(evidence);
  const Check gain = check_gain(evidence);
  for (const Check* check : std::array<const Check*, 4>{&chains, &gain, &calibration, &fit})
    std::ranges::copy(check->findings, std::back_inserter(verdict.findings));

  const std::map<std::string, Check*> owners{
      {"leak", &leaks},        {"event-perhaps-reversed", &leaks},
      {"time-order", &leaks},  {"many-copies", &leaks},
      {"test-copies", &leaks}, {"target-wraps", &fit},
      {"few-groups", &fit},    {"brief-follow-up", &fit},
      {"perhaps-trials", &fit}};
  Notes all;
  for (const Note& note : of_the_table) {
    if (note.code == "leak") leaks.text = note.sentence();
    if (note.severity < kCaution) continue;
    all.push_back(note);
    (owners.contains(note.code) ? owners.at(note.code) : &reading)->findings.push_back(note);
  }
  const Check new_rows{
      "new-rows", "`hfhr predict` compares each new row with the training rows.", {}, false};
  verdict.checks = {reading, leaks, std::move(chains), fit, gain, calibration, new_rows};

  // What is wrong with the table may well be the cause of the rest.
  if (!all.empty()) verdict.next = all.front().remedy;
  std::ranges::copy(verdict.findings, std::back_inserter(all));
  std::ranges::stable_sort(all, std::greater(), &Note::severity);
  for (const Note& note : all) verdict.text.add(note.what);
  if (!all.empty()) verdict.worst = all.front().severity;
  if (verdict.next.empty())
    verdict.next = all.empty() ? next_after_good(evidence) : all.front().remedy;
  for (const Check& check : verdict.checks) {
    const bool tells_of_a_good_fit =
        std::set<std::string>{"chains", "gain", "calibration"}.contains(check.name);
    if (check.name != new_rows.name &&
        (check.status() == "not possible" || (all.empty() && tells_of_a_good_fit)))
      verdict.text.add(check.text);
  }
  return verdict;
}

}  // namespace hfhr::checks
