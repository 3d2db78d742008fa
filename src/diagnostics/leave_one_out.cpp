#include "diagnostics/leave_one_out.hpp"

#include <algorithm>
#include <cmath>

namespace hfhr::diagnostics {

// Reweighing works if no row moves the posterior much. Otherwise no draw shows what the model would
// be without the row, and the estimate is too kind.
bool can_leave_out(const prediction::Predictor& predictor, const features::Dataset& rows) {
  constexpr std::size_t kLeastRows = 30;
  constexpr std::size_t kFewestDraws = 100;
  constexpr double kMostOptimism = 0.35;
  const prediction::Model& model = predictor.model();
  if (rows.size() < kLeastRows || model.draws.total() < kFewestDraws ||
      std::ranges::any_of(rows.y, [](const models::Target& y) { return y.weight != 1; }))
    return false;
  const auto score = [&](const prediction::Request& request) {
    Scores scores;
    predictor.run(rows, request, [&](const prediction::Prediction& row) { scores.add(row); });
    return scores;
  };
  const double left_out = score({.moments = false, .leaves_row_out = true}).nll();
  const double unit = model.architecture.classifies() ? left_out : 1;
  return left_out - score({.moments = false}).nll() < kMostOptimism * unit;
}

}  // namespace hfhr::diagnostics
