#include "features/smooth_inputs.hpp"

#include <map>

#include "features/gaussian_process.hpp"
#include "support/statistics.hpp"

namespace hfhr::features {

bool curves_mislead(const Dataset& train, const Encoding& encoding) {
  constexpr std::size_t kMostRowsToCompare = 100;
  constexpr std::size_t kMostInputsToCompare = 20;
  constexpr double kEvenlySpread = 0.9;
  constexpr double kClearGain = 1;
  if (train.size() > kMostRowsToCompare || encoding.response.is_censored()) return false;

  // In `curved`, the sum of a column's curves takes the place of its first feature.
  std::vector<std::vector<double>> plain;
  std::map<std::uint32_t, std::size_t> first_of_column;
  std::map<std::size_t, std::vector<double>> sums;
  const std::vector<Feature> features = encoding.features();
  for (std::size_t i = 0; i < train.numbers; ++i) {
    const models::InputOrigin& origin = features[i].origin;
    const std::size_t first =
        first_of_column.try_emplace(origin.column, plain.size()).first->second;
    std::vector<double>& x = origin.is_curve ? sums[first] : plain.emplace_back();
    x.resize(train.size());
    for (std::size_t row = 0; row < x.size(); ++row) x[row] += train.inputs(row, 1).x[i];
  }
  if (sums.empty() || plain.size() > kMostInputsToCompare) return false;
  std::vector<std::vector<double>> curved = plain;
  for (const auto& [input, sum] : sums) {
    // A warp of the target can make a long-tailed input look smooth, though it predicts worse.
    if (support::correlation(plain[input], sum) < kEvenlySpread) return false;
    curved[input] = sum;
  }

  std::vector<double> z;
  z.reserve(train.size());
  for (const double y : train.observed) z.push_back(encoding.response.shape.latent_of(y));
  return GaussianProcess(plain, z)(z) > GaussianProcess(curved, z)(z) + kClearGain;
}

}  // namespace hfhr::features
