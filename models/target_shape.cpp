#include "models/target_shape.hpp"

#include <algorithm>
#include <numbers>
#include <numeric>

#include "models/likelihoods/mixture.hpp"

namespace hfhr::models {
namespace {

// The square of a latent value must fit in a float.
constexpr double kLargestLatent = 1e18;
constexpr int kMostSteps = 4096;

float narrow(double z) {
  return static_cast<float>(std::clamp(z, -kLargestLatent, kLargestLatent));
}

double cauchy_density(double z) { return std::numbers::inv_pi / (1 + z * z); }

// The piece of the warp that holds a standardised value.
std::size_t piece_giving(const support::Curve& warp, double value) {
  return static_cast<std::size_t>(std::upper_bound(warp.y.begin() + 1, warp.y.end() - 1, value) -
                                  warp.y.begin() - 1);
}

}  // namespace

double TargetShape::latent_of(double y) const {
  const double value = (y - centre) / scale;
  if (warp.empty() || std::isnan(value)) return value;
  const std::size_t piece = piece_giving(warp, value);
  return warp.x[piece] + (value - warp.y[piece]) / warp.slope(piece);
}

// Dividing by 10 gives the double nearest to 0.3, and multiplying by 0.1 does not.
double TargetShape::rounded(double y) const {
  if (step == 0) return y;
  const double count = std::round(y / step) + 0.0;
  return step < 1 ? count / (1 / step) : count * step;
}

double TargetShape::value_of(double z) const {
  return std::clamp(rounded(unrounded(z)), least, most);
}

bool TargetShape::admits(double y) const {
  return y >= least && y <= most && std::abs(rounded(y) - y) <= 1e-6 * step;
}

Target TargetShape::target_of(double y) const {
  if (std::isnan(y)) return {NAN};
  y = rounded(y);
  const auto heap = std::ranges::find_if(heaps, [&](double at) { return rounded(at) == y; });
  const double low = y == least ? -HUGE_VAL : latent_of(y - step / 2);
  const double high = y == most ? HUGE_VAL : latent_of(y + step / 2);
  Target target{narrow(latent_of(y)), narrow(low), narrow(high)};
  if (heap != heaps.end()) target.heap = static_cast<std::int32_t>(heap - heaps.begin());
  double stray = cauchy_density(target.value);
  if (step > 0 || high > low) {
    target.measure = narrow(high - low);
    if (std::isfinite(high - low)) target.value = narrow((low + high) / 2);
    stray *= std::min(1.0, high - low);
  } else if (heap != heaps.end()) {
    target.measure = 0;
  }
  // The lower bound stays far above the least density that the vector code gives.
  target.stray = static_cast<float>(std::max(Mixture::kStrayShare * stray, 1e-15));
  return target;
}

double TargetShape::edge_of(double y, float side) const {
  if (side < 0 ? y <= least : y >= most) return side * HUGE_VAL;
  if (side < 0 ? y > most : y < least) return -side * HUGE_VAL;
  return latent_of(step > 0 ? side * step * (std::floor(side * y / step + 1e-6) + 0.5) : y);
}

Target TargetShape::target_of(double y, Censoring censoring) const {
  if (censoring == Censoring::kNone || std::isnan(y)) return target_of(y);
  const float side = side_of(censoring);
  const bool includes_y = censoring == Censoring::kAtMost || censoring == Censoring::kAtLeast;
  const float edge = narrow(edge_of(y, includes_y ? -side : side));
  const float end = narrow(side * HUGE_VAL);
  return {
      narrow(latent_of(y)), std::min(edge, end), std::max(edge, end), narrow(HUGE_VAL),
      static_cast<float>(Mixture::kStrayShare * cauchy_density(std::min(1e4F, std::abs(edge))))};
}

double TargetShape::log_jacobian(double y) const {
  if (step > 0 || y == least || y == most || std::ranges::count(heaps, y) > 0) return 0;
  return -std::log(scale *
                   (warp.empty() ? 1 : warp.slope(piece_giving(warp, (y - centre) / scale))));
}

std::vector<TargetShape::Piece> TargetShape::pieces(double narrowest_step) const {
  std::vector<double> edges = warp.x;
  for (const double bound : {least, most}) {
    if (std::isfinite(bound)) edges.push_back(latent_of(bound));
  }

  std::vector<double> stairs;
  const double middle = rounded(unrounded(0));
  for (int i = -kMostSteps; step > 0 && i <= kMostSteps; ++i) {
    const double y = rounded(middle + i * step);
    const double low = latent_of(y - step / 2);
    const double high = latent_of(y + step / 2);
    // The value at a bound takes in all that lies beyond, wherever that is. Few others lie far out.
    const bool is_far = std::abs(i) > 16 && (low > 8 || high < -8);
    if (y < least || y > most ||
        (y != least && y != most && (is_far || high - low < narrowest_step)))
      continue;
    stairs.push_back(y);
    edges.insert(edges.end(), {low, high});
  }
  std::ranges::sort(edges);
  std::vector<Piece> all;
  for (std::size_t i = 0; i <= edges.size(); ++i) {
    const double first = i > 0 ? edges[i - 1] : -HUGE_VAL;
    const double end = i < edges.size() ? edges[i] : HUGE_VAL;
    if (end - first < 1e-9) continue;
    const double z = edges.empty() ? 0 : std::midpoint(std::max(first, end - 1), end);
    const double inside = i == edges.size() && i > 0 ? first + 1 : z;
    const double y = unrounded(inside);
    Piece piece{first, (value_of(inside) - centre) / scale, 0};
    if (y > least && y < most && !std::ranges::binary_search(stairs, rounded(y))) {
      piece.slope = warp.empty() ? 1 : warp.slope(warp.piece_at(inside));
      piece.intercept = (y - centre) / scale - piece.slope * inside;
      piece.roughness = std::pow(step / scale, 2) / 12;
    }
    const bool goes_on = !all.empty() && all.back().slope == piece.slope &&
                         std::abs(all.back().intercept - piece.intercept) < 1e-12;
    if (!goes_on) all.push_back(piece);
  }
  return all;
}

}  // namespace hfhr::models
