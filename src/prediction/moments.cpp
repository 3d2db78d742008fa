#include "prediction/moments.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <numbers>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "prediction/moments.cpp"
#include <hwy/foreach_target.h>

#include "models/likelihoods/noise-inl.hpp"
#include "prediction/over_draws-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace hfhr::HWY_NAMESPACE {
namespace {

using namespace over_draws;
using Piece = models::TargetShape::Piece;
using Pieces = std::vector<Piece>;
using Grid = prediction::ValueMap::Grid;

// The first two moments about a point.
struct Sums {
  V first;
  V second;
};

struct Gaussians {
  V mean;
  V scale;
};

Pieces::const_iterator piece_at(const Pieces& pieces, double z) {
  return std::ranges::upper_bound(pieces.begin() + 1, pieces.end(), z, {}, &Piece::first_z) - 1;
}

HWY_INLINE V along(const Piece& piece, V z, double near) {
  return hn::MulAdd(every(piece.slope), z, every(piece.intercept - near));
}

// On each piece the moments are those of a truncated Gaussian. Only the `wanted` lanes are right.
Sums sum_pieces(const Pieces& pieces, Gaussians gaussians, hn::Mask<D> wanted, double near) {
  const auto [mean, scale] = gaussians;
  const V reach = hn::Mul(every(5.5), scale);
  const V lowest = hn::IfThenElse(wanted, hn::Sub(mean, reach), every(HUGE_VAL));
  const V highest = hn::IfThenElse(wanted, hn::Add(mean, reach), every(-HUGE_VAL));
  const auto first = piece_at(pieces, hn::GetLane(hn::MinOfLanes(kTag, lowest)));
  // With a NaN they could cross, and an empty sum would hide it.
  const auto last = std::max(first, piece_at(pieces, hn::GetLane(hn::MaxOfLanes(kTag, highest))));
  const V inverse_scale = hn::Div(every(1), scale);
  Sums sums{every(0), every(0)};
  NormalEdge<D> low(kTag, every(-HUGE_VAL));
  for (auto piece = first; piece <= last; ++piece) {
    const V end = every(piece < last ? piece[1].first_z : HUGE_VAL);
    const NormalEdge<D> high(kTag, hn::Mul(hn::Sub(end, mean), inverse_scale));
    const V mass = low.up_to(high);
    const V value = along(*piece, mean, near);
    const V slope = hn::Mul(every(piece->slope), scale);
    const V shift = hn::Mul(slope, hn::Sub(low.density, high.density));
    const V spread = hn::NegMulAdd(high.z, high.density, hn::MulAdd(low.z, low.density, mass));
    const V part = hn::MulAdd(value, mass, shift);
    sums.first = hn::Add(sums.first, part);
    sums.second = hn::MulAdd(value, hn::Add(part, shift),
                             hn::MulAdd(hn::Mul(slope, slope), spread,
                                        hn::MulAdd(every(piece->roughness), mass, sums.second)));
    low = high;
  }
  return sums;
}

// Rounding moves the moments of a Gaussian only if that is narrower than a step.
Sums sum_exactly(const prediction::ValueMap& map, Gaussians gaussians, hn::Mask<D> wanted,
                 double near) {
  const Pieces& fine = map.fine_pieces();
  if (fine.empty()) return sum_pieces(map.pieces(), gaussians, wanted, near);
  const auto least_of = [&](V values) HWY_ATTR {
    return hn::GetLane(hn::MinOfLanes(kTag, hn::IfThenElse(wanted, values, every(HUGE_VAL))));
  };
  const auto piece = piece_at(fine, least_of(gaussians.mean));
  // A corner of the warp can cut a step in two.
  const bool is_narrow =
      fine.end() - piece <= 2 || least_of(gaussians.scale) < piece[2].first_z - piece->first_z;
  return sum_pieces(is_narrow ? fine : map.pieces(), gaussians, wanted, near);
}

// A wide Gaussian covers dozens of pieces, but its moments are smooth in its mean and the log of
// its scale. So they are summed once on a grid of those, and interpolated by cubics. The means are
// at most half a scale apart, which keeps a mean's error within a thousandth of the deviation.
constexpr std::size_t kMeans = 768;
constexpr double kLeastMean = -6;
constexpr double kMeansInAUnit = 64;
constexpr std::size_t kScales = 64;
constexpr double kLeastLogScale = -5.125 * std::numbers::ln2;
constexpr double kScalesInAUnit = 8 / std::numbers::ln2;

void grid_kernel(const Pieces& pieces, Grid& grid) {
  std::array<float, kScales> scales{};
  for (std::size_t j = 0; j < kScales; ++j)
    scales[j] =
        static_cast<float>(std::exp(kLeastLogScale + static_cast<double>(j) / kScalesInAUnit));
  grid.shifts_and_deviations.resize(2 * kMeans * kScales);
  float* to = grid.shifts_and_deviations.data();
  for (std::size_t i = 0; i < kMeans; ++i) {
    const double mean = kLeastMean + static_cast<double>(i) / kMeansInAUnit;
    const Piece& piece = *piece_at(pieces, mean);
    const double value = grid.values.emplace_back(piece.intercept + piece.slope * mean);
    for (std::size_t j = 0; j < kScales; j += kLanes, to += 2 * kLanes) {
      const Sums sums =
          sum_pieces(pieces, {every(mean), load(&scales[j])}, hn::FirstN(kTag, kLanes), value);
      const V variance = hn::Max(every(0), hn::NegMulAdd(sums.first, sums.first, sums.second));
      hn::StoreInterleaved2(sums.first, hn::Sqrt(variance), kTag, to);
    }
  }
}

// Where each lane lies along one axis of the grid: the first of the four nodes about it, and their
// Lagrange weights.
struct Stencil {
  HWY_INLINE Stencil(V position, std::size_t nodes)
      : is_inside(hn::And(hn::Gt(position, every(1)),
                          hn::Lt(position, every(static_cast<double>(nodes - 2))))) {
    const V second = hn::Floor(hn::IfThenElse(is_inside, position, every(1)));
    const hn::RebindToSigned<D> whole;
    hn::StoreU(hn::ConvertTo(whole, hn::Sub(second, every(1))), whole, first);
    const V t = hn::Sub(position, second);
    const auto product = [&](double a, double b, double c, double factor) HWY_ATTR {
      return hn::Mul(hn::Mul(hn::Sub(t, every(a)), hn::Sub(t, every(b))),
                     hn::Mul(hn::Sub(t, every(c)), every(factor)));
    };
    hn::StoreU(product(0, 1, 2, -1.0 / 6), kTag, weights[0]);
    hn::StoreU(product(-1, 1, 2, 0.5), kTag, weights[1]);
    hn::StoreU(product(-1, 0, 2, -0.5), kTag, weights[2]);
    hn::StoreU(product(-1, 0, 1, 1.0 / 6), kTag, weights[3]);
  }

  HWY_INLINE V between(const V (&nodes)[4]) const {
    V sum = every(0);
#pragma GCC unroll 4
    for (std::size_t k = 0; k < 4; ++k) sum = hn::MulAdd(load(weights[k]), nodes[k], sum);
    return sum;
  }

  hn::Mask<D> is_inside;
  std::int32_t first[kLanes];
  float weights[4][kLanes];
};

// Gathering each node would be slow. Instead each lane reads its neighbouring nodes together, and
// leaves a few numbers to be dealt out to vectors.
HWY_INLINE Sums sum_by_grid(const Grid& grid, const Stencil& by_mean, const Stencil& by_scale,
                            double near) {
  const hn::CappedTag<float, 4> four;
  float of_lanes[3][4 * kLanes];
  for (std::size_t lane = 0; lane < kLanes; ++lane) {
    const double* const values = grid.values.data() + by_mean.first[lane];
    const float* const corner = grid.shifts_and_deviations.data() +
                                2 * (by_mean.first[lane] * kScales + by_scale.first[lane]);
#pragma omp simd
    for (std::size_t k = 0; k < 4; ++k)
      of_lanes[0][4 * lane + k] = static_cast<float>(values[k] - near);
#pragma GCC unroll 2
    for (std::size_t k = 0; k < 8; k += hn::Lanes(four)) {
      auto sum = hn::Zero(four);
#pragma GCC unroll 4
      for (std::size_t i = 0; i < 4; ++i)
        sum = hn::MulAdd(hn::Set(four, by_mean.weights[i][lane]),
                         hn::LoadU(four, corner + 2 * kScales * i + k), sum);
      hn::StoreU(sum, four, &of_lanes[1 + k / 4][4 * lane + k % 4]);
    }
  }
  V values[4];
  V shifts[4];
  V deviations[4];
  hn::LoadInterleaved4(kTag, of_lanes[0], values[0], values[1], values[2], values[3]);
  hn::LoadInterleaved4(kTag, of_lanes[1], shifts[0], deviations[0], shifts[1], deviations[1]);
  hn::LoadInterleaved4(kTag, of_lanes[2], shifts[2], deviations[2], shifts[3], deviations[3]);
  const V first = hn::Add(by_mean.between(values), by_scale.between(shifts));
  const V deviation = by_scale.between(deviations);
  return {first, hn::MulAdd(first, first, hn::Mul(deviation, deviation))};
}

// The sums of all Gaussians of a row, [component][draw].
class RowSums {
 public:
  void fill(const LatentMixture& latent, const prediction::ValueMap& map, double near) {
    const std::size_t count = latent.components * latent.draws;
    for (std::vector<float>* array : {&first_, &second_, &off_means_, &off_scales_})
      array->resize(count + kLanes);
    off_places_.resize(count + kLanes);
    const Pieces& pieces = map.pieces();
    // A few pieces are summed as fast as the grid is read.
    if (pieces.size() > 4) return sum_off_grid(map, read_grid(latent, map.grid(), near), near);
    const bool is_straight = pieces.size() == 1 && pieces[0].roughness == 0;
    for (std::size_t i = 0; i < count; i += kLanes) {
      const Gaussians gaussians{load(latent.mean + i), load(latent.scale + i)};
      const V value = along(pieces[0], gaussians.mean, near);
      store(i, is_straight ? Sums{value, hn::MulAdd(value, value, noise_variance(latent, i))}
                           : sum_exactly(map, gaussians, hn::FirstN(kTag, kLanes), near));
    }
  }

  Sums at(std::size_t i) const { return {load(&first_[i]), load(&second_[i])}; }

 private:
  void store(std::size_t i, Sums sums) {
    hn::StoreU(sums.first, kTag, &first_[i]);
    hn::StoreU(sums.second, kTag, &second_[i]);
  }

  // Returns how many Gaussians are off the grid. Most vectors have one or two, so they are set
  // aside to fill vectors of their own.
  std::size_t read_grid(const LatentMixture& latent, const Grid& grid, double near) {
    std::size_t off = 0;
    for (std::size_t i = 0; i < latent.components * latent.draws; i += kLanes) {
      const V mean = load(latent.mean + i);
      const V scale = load(latent.scale + i);
      const Stencil by_mean(hn::Mul(hn::Sub(mean, every(kLeastMean)), every(kMeansInAUnit)),
                            kMeans);
      const Stencil by_scale(
          hn::Mul(hn::Sub(positive_log(kTag, scale), every(kLeastLogScale)), every(kScalesInAUnit)),
          kScales);
      const auto is_off = hn::Not(hn::And(by_mean.is_inside, by_scale.is_inside));
      if (!hn::AllTrue(kTag, is_off)) store(i, sum_by_grid(grid, by_mean, by_scale, near));
      const hn::RebindToUnsigned<D> whole;
      hn::StoreU(hn::Compress(mean, is_off), kTag, &off_means_[off]);
      hn::StoreU(hn::Compress(scale, is_off), kTag, &off_scales_[off]);
      hn::StoreU(hn::Compress(hn::Iota(whole, i), hn::RebindMask(whole, is_off)), whole,
                 &off_places_[off]);
      off += hn::CountTrue(kTag, is_off);
    }
    return off;
  }

  // What is off the grid is narrow or far away, and covers few pieces.
  void sum_off_grid(const prediction::ValueMap& map, std::size_t count, double near) {
    for (std::size_t i = 0; i < count; i += kLanes) {
      const std::size_t lanes = std::min(kLanes, count - i);
      const Sums sums = sum_exactly(map, {load(&off_means_[i]), load(&off_scales_[i])},
                                    hn::FirstN(kTag, lanes), near);
      float values[2][kLanes];
      hn::StoreU(sums.first, kTag, values[0]);
      hn::StoreU(sums.second, kTag, values[1]);
      for (std::size_t lane = 0; lane < lanes; ++lane) {
        const std::uint32_t place = off_places_[i + lane];
        first_[place] = values[0][lane];
        second_[place] = values[1][lane];
      }
    }
  }

  std::vector<float> first_, second_, off_means_, off_scales_;
  std::vector<std::uint32_t> off_places_;
};

prediction::Moments moments_kernel(const LatentMixture& latent, Weights weights,
                                   const prediction::ValueMap& map, double near, float* each) {
  thread_local RowSums of_components;
  of_components.fill(latent, map, near);
  const double within = mean_of(weights, [&](std::size_t i) HWY_ATTR {
    Sums draw{every(0), every(0)};
    const auto add = [&](V share, Sums sums) HWY_ATTR {
      draw = {hn::MulAdd(share, sums.first, draw.first),
              hn::MulAdd(share, sums.second, draw.second)};
    };
    for (std::size_t at = i; at < latent.components * latent.draws; at += latent.draws)
      add(load(latent.share + at), of_components.at(at));
    for (std::size_t j = 0; j < latent.heaps; ++j) {
      const double value = map.heaps()[j] - near;
      add(load(latent.heap_share + j * latent.draws + i), {every(value), every(value * value)});
    }
    hn::StoreU(draw.first, kTag, each + i);
    return hn::Max(every(0), hn::NegMulAdd(draw.first, draw.first, draw.second));
  });
  const double shift = prediction::average(weights, each);
  const double between = mean_of(weights, [&](std::size_t i) HWY_ATTR {
    const V deviation = hn::Sub(load(each + i), every(shift));
    add_to(kTag, every(near), each + i);
    return hn::Mul(deviation, deviation);
  });
  return {near + shift, between, within};
}

}  // namespace
}  // namespace hfhr::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace hfhr {

HWY_EXPORT(grid_kernel);
HWY_EXPORT(moments_kernel);

// The steps are about 1.5 times as wide as the narrowest Gaussian of the grid, and as that of any
// row.
prediction::ValueMap::ValueMap(const models::TargetShape& shape)
    : pieces_(shape.pieces(0.045)), fine_pieces_(shape.pieces(1.5 * models::kScaleFloor)) {
  if (fine_pieces_.size() == pieces_.size()) fine_pieces_.clear();
  for (const double heap : shape.heaps) heaps_.push_back((heap - shape.centre) / shape.scale);
}

const prediction::ValueMap::Grid& prediction::ValueMap::grid() const {
  std::call_once(has_grid_, [&] { HWY_DYNAMIC_DISPATCH(grid_kernel)(pieces_, grid_); });
  return grid_;
}

prediction::Moments prediction::moments_of(const LatentMixture& latent, Weights weights,
                                           const ValueMap& map, double near, float* each) {
  return HWY_DYNAMIC_DISPATCH(moments_kernel)(latent, weights, map, near, each);
}

}  // namespace hfhr
#endif
