#pragma once

// What makes the average effect of a treatment unbiased. A prior shrinks whatever the rows say
// little about, and some of that falls on the treatment. So each network's expected outcome μ is
// moved to
//
//   μ + s · θ·(1, t)
//
// where t are the treatment's features, and s is the room that the target's bounds leave. θ is such
// that the errors no longer go with the part of t that the other columns do not predict. The result
// is right if either the network or that prediction of t is (it is doubly robust). θ also gets the
// noise of those errors, so the spread holds whatever their distribution.

#include "questions/expected.hpp"

namespace hfhr::questions {

/// What the other columns, but for groups, do not predict of `values`, which has one for each row.
std::vector<double> unpredicted_part(const std::vector<double>& values, features::Dataset rows,
                                     const features::Encoding& encoding, std::size_t column);

/// θ by [class][term][draw]. It is empty without a treatment, and where a correction is not
/// possible. Rows with one of `units` may share their error.
std::vector<float> fit_correction(const prediction::Predictor& predictor,
                                  const features::Dataset& rows,
                                  const std::vector<std::size_t>& units, support::ThreadPool& pool);

class Correction {
 public:
  /// The model must outlive this.
  explicit Correction(const prediction::Model& model);

  /// Whether the model has one for that column.
  bool is_of(const std::string& column) const;
  /// To one row's outcomes, by [class][draw].
  void apply(const models::Rows& rows, std::size_t row, std::vector<double>& outcomes) const;

  /// (1, t)
  std::vector<double> terms_of(const models::Rows& rows, std::size_t row) const;
  /// s, from one class's outcomes.
  double room_for(std::span<const double> outcomes, const models::Target& target) const;

 private:
  const prediction::Model& model_;
  /// The places of t among the network's inputs.
  std::vector<std::size_t> inputs_;
};

}  // namespace hfhr::questions
