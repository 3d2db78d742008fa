#include "hfhr/sample.hpp"

#include "api/internals.hpp"
#include "study/sample.hpp"

namespace hfhr {

std::vector<std::vector<double>> sample(const GradientFunction& gradient,
                                        const std::vector<double>& start,
                                        const SampleSettings& settings) {
  const auto on_each_lane = [&](const support::Lanes<double>& points,
                                support::Lanes<double>& slopes) {
    std::vector<double> point(start.size());
    std::vector<double> slope(start.size());
    for (std::size_t lane = 0; lane < points.width(); ++lane) {
      for (std::size_t i = 0; i < point.size(); ++i) point[i] = points[i][lane];
      gradient(point, slope);
      for (std::size_t i = 0; i < point.size(); ++i) slopes[i][lane] = slope[i];
    }
  };
  return with_spelling(kFieldNames, [&] {
    return study::sample_potential({start.size(), on_each_lane}, start,
                                   study::as_settings(settings));
  });
}

}  // namespace hfhr
