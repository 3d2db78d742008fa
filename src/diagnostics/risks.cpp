#include "diagnostics/risks.hpp"

#include <algorithm>
#include <cmath>

#include "support/statistics.hpp"

namespace hfhr::diagnostics {

SeenShare::SeenShare(double seen, double rows) : share(seen) {
  const double centre = (seen * rows + 2) / (rows + 4);
  const double reach = 2 * std::sqrt(rows * seen * (1 - seen) + 1) / (rows + 4);
  low = std::max(0.0, centre - reach);
  high = std::min(1.0, centre + reach);
}

Risks::Risks(std::span<const Row> rows, const std::vector<std::size_t>& units)
    : has_units_(!units.empty()) {
  std::array<double, 2> weights{};
  for (const Row& row : rows) weights.at(row.observed) += row.weight;
  rarer_class_ = weights[0] < weights[1] ? 0 : 1;
  case_weight_ = weights[rarer_class_];
  total_weight_ = weights[0] + weights[1];
  for (const Row& row : rows) {
    ranked_.push_back({row.probabilities[rarer_class_], row.observed == rarer_class_, row.weight,
                       has_units_ ? units[ranked_.size()] : 0});
    cases_ += ranked_.back().is_case ? 1 : 0;
  }
  std::ranges::stable_sort(ranked_, std::greater(), &Ranked::risk);
  measure_auc();
}

// A row's placement is the share of the other class that it is rightly ranked against, with half
// for a tie. The AUC is the mean placement of either class, and their scatter gives its error.
void Risks::measure_auc() {
  const double other_weight = total_weight_ - case_weight_;
  std::vector<double> terms(ranked_.size());
  double cases_above = 0;
  double others_above = 0;
  for (std::size_t first = 0, end = 0; first < ranked_.size(); first = end) {
    double tied_cases = 0;
    double tied_others = 0;
    do {
      (ranked_[end].is_case ? tied_cases : tied_others) += ranked_[end].weight;
    } while (++end < ranked_.size() && ranked_[end].risk == ranked_[first].risk);
    const double of_a_case = 1 - (others_above + tied_others / 2) / other_weight;
    const double of_another = (cases_above + tied_cases / 2) / case_weight_;
    for (std::size_t i = first; i < end; ++i)
      terms[i] = ranked_[i].is_case ? of_a_case : of_another;
    auc_ += tied_cases * of_a_case;
    cases_above += tied_cases;
    others_above += tied_others;
  }
  auc_ /= case_weight_;
  for (std::size_t i = 0; i < terms.size(); ++i) {
    const Ranked& row = ranked_[i];
    const auto alike = static_cast<double>(row.is_case ? cases_ : ranked_.size() - cases_);
    terms[i] = (terms[i] - auc_) * row.weight / (row.is_case ? case_weight_ : other_weight) *
               std::sqrt(alike / (alike - 1));
  }
  const double error = error_of_sum(ranked_, terms);
  auc_error_ = std::isfinite(error) && error > 1e-12 ? error : NAN;
}

double Risks::error_of_sum(std::span<const Ranked> rows, const std::vector<double>& terms) const {
  std::vector<std::size_t> units(has_units_ ? rows.size() : 0);
  for (std::size_t i = 0; i < units.size(); ++i) units[i] = rows[i].unit;
  return support::clustered_error(terms, units) * static_cast<double>(terms.size());
}

double Risks::threshold_for(double share) const {
  double left = share * total_weight_ * (1 - 1e-12);
  return std::find_if(ranked_.begin(), ranked_.end() - 1,
                      [&](const Ranked& row) { return (left -= row.weight) <= 0; })
      ->risk;
}

Risks::Flagged Risks::flagged_at(double threshold) const {
  std::size_t rows = 0;
  double weight = 0;
  double caught = 0;
  for (; rows < ranked_.size() && ranked_[rows].risk >= threshold; ++rows) {
    weight += ranked_[rows].weight;
    caught += ranked_[rows].is_case ? ranked_[rows].weight : 0;
  }
  return {threshold, rows, weight / total_weight_, caught / case_weight_, caught / weight};
}

Risks::Bin Risks::bin_of(std::span<const Ranked> rows) const {
  double weight = 0;
  double squares = 0;
  double risk = 0;
  double cases = 0;
  for (const Ranked& row : rows) {
    weight += row.weight;
    squares += row.weight * row.weight;
    risk += row.weight * row.risk;
    cases += row.is_case ? row.weight : 0;
  }
  const double seen = cases / weight;
  // Unequal weights, and errors that rows share, leave fewer rows' worth of evidence.
  double effective_rows = weight * weight / squares;
  if (has_units_) {
    std::vector<double> terms;
    for (const Ranked& row : rows)
      terms.push_back(((row.is_case ? 1 : 0) - seen) * row.weight / weight);
    effective_rows =
        std::fmin(effective_rows, seen * (1 - seen) / std::pow(error_of_sum(rows, terms), 2));
  }
  return {rows.size(), risk / weight, {seen, effective_rows}};
}

std::vector<Risks::Bin> Risks::bins(std::size_t count) const {
  std::vector<Bin> all;
  for (std::size_t bin = 1, first = 0; bin <= count; ++bin) {
    const std::size_t end =
        flagged_at(threshold_for(static_cast<double>(bin) / static_cast<double>(count))).rows;
    if (end > first) all.push_back(bin_of(std::span(ranked_).subspan(first, end - first)));
    first = end;
  }
  return all;
}

}  // namespace hfhr::diagnostics
