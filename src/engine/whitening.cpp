#include "engine/whitening.hpp"

#include <algorithm>
#include <numeric>

#include "engine/fused/fused.hpp"
#include "support/cholesky.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "engine/whitening.cpp"
#include <hwy/foreach_target.h>

#include "support/simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace hfhr::HWY_NAMESPACE {
namespace {

using engine::Units;
using support::Lanes;

// The results are taken in the order in which each needs only values that are not yet overwritten.
// `values` and `square` begin at the vector's first lane.
template <std::size_t Count, bool Shared, class D, class Real>
HWY_INLINE void multiply_some(D d, const Units units, std::size_t first, const Real* square,
                              bool transposed, Real* values, std::size_t width) {
  const std::size_t size = units.size();
  const std::size_t next_unit = units.layer.inputs * width;
  const Real* const weights = values + units.place(first, 1) * width;
  const auto place = [&](std::size_t u, std::size_t i) {
    return values + units.place(first + u, i) * width;
  };
  for (std::size_t turn = 0; turn < size; ++turn) {
    const std::size_t i = transposed ? size - 1 - turn : turn;
    const std::size_t start = transposed ? i * size : i;
    const std::size_t stride = transposed ? 1 : size;
    const auto factor_of = [&](std::size_t j) HWY_ATTR {
      const std::size_t at = start + j * stride;
      return Shared ? hn::Set(d, square[at]) : hn::LoadU(d, square + at * width);
    };
    const bool has_bias = transposed || i == 0;
    hn::Vec<D> sums[Count];
#pragma GCC unroll 12
    for (std::size_t u = 0; u < Count; ++u)
      sums[u] = has_bias ? hn::Mul(factor_of(0), hn::LoadU(d, place(u, 0))) : hn::Zero(d);
    for (std::size_t j = has_bias ? 1 : i; j < (transposed ? i + 1 : size); ++j) {
      const auto factor = factor_of(j);
#pragma GCC unroll 12
      for (std::size_t u = 0; u < Count; ++u)
        sums[u] =
            hn::MulAdd(factor, hn::LoadU(d, weights + u * next_unit + (j - 1) * width), sums[u]);
    }
#pragma GCC unroll 12
    for (std::size_t u = 0; u < Count; ++u) hn::StoreU(sums[u], d, place(u, i));
  }
}

// Multiplies each unit's row vector by a lower triangle or its transpose, in place.
template <class Real>
void multiply(const Units& units, const Lanes<Real>& square, bool transposed, Lanes<Real>& values) {
  const std::size_t width = values.width();
  for_each_vector<Real>(width, [&](auto d, std::size_t lane) HWY_ATTR {
    Real* const own = values.data() + lane;
    std::size_t unit = 0;
    // A pass over the triangle costs about the same for any number of units that fit in registers.
    const auto take = [&](auto together) HWY_ATTR {
      constexpr std::size_t kCount = decltype(together)::value;
      for (; unit + kCount <= units.count; unit += kCount) {
        square.width() == 1
            ? multiply_some<kCount, true>(d, units, unit, square.data(), transposed, own, width)
            : multiply_some<kCount, false>(d, units, unit, square[0] + lane, transposed, own,
                                           width);
      }
    };
    take(std::integral_constant<std::size_t, 12>());
    take(std::integral_constant<std::size_t, 4>());
    take(std::integral_constant<std::size_t, 1>());
  });
}

auto triangle_products() { return std::pair(&multiply<float>, &multiply<double>); }

}  // namespace
}  // namespace hfhr::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace hfhr::engine {

HWY_EXPORT(triangle_products);

std::vector<double> second_moments(const models::Rows& rows, std::size_t most) {
  const std::size_t size = rows.numbers + 1;
  const std::size_t count = std::min(most, rows.size());
  std::vector<double> moments(size * size);
  std::vector<double> row(size, 1);
  for (std::size_t r = 0; r < count; ++r) {
    std::copy_n(rows.inputs(r * rows.size() / count, 1).x, rows.numbers, row.begin() + 1);
    for (std::size_t i = 0; i < size; ++i) {
      const double share = row[i] / static_cast<double>(count);
#pragma omp simd
      for (std::size_t j = 0; j <= i; ++j) moments[i * size + j] += share * row[j];
    }
  }
  return moments;
}

std::vector<std::vector<std::vector<double>>> hidden_moments(const models::Architecture& network,
                                                             const Lanes<float>& weights,
                                                             const models::Rows& rows) {
  constexpr double kShareAdded = 0.05;
  const std::vector<std::size_t> sizes = network.hidden();
  const std::size_t units = std::reduce(sizes.begin(), sizes.end());
  const std::size_t width = weights.width();
  Lanes<float> activations(rows.size() * units, width);
  fused::forward(network, weights, rows.inputs(0, rows.size()),
                 {activations.data(), units * width, width, true});
  std::vector<std::vector<std::vector<double>>> all;
  std::size_t first = 0;
  for (const std::size_t size : sizes) {
    models::Rows seen{size, 0, std::vector<float>(rows.size() * size), {}, rows.y};
    all.emplace_back();
    for (std::size_t lane = 0; lane < width; ++lane) {
      for (std::size_t i = 0; i < seen.x.size(); ++i)
        seen.x[i] = activations[i / size * units + first + i % size][lane];
      std::vector<double>& moments = all.back().emplace_back(second_moments(seen, seen.size()));
      double trace = 0;
      for (std::size_t i = 1; i <= size; ++i) trace += moments[i * (size + 2)];
      for (std::size_t i = 1; i <= size; ++i)
        moments[i * (size + 2)] += kShareAdded * trace / static_cast<double>(size);
    }
    first += size;
  }
  return all;
}

template <class Real>
void Whitening<Real>::add(const Units& units, std::size_t width) {
  Lanes<Real> identity(units.size() * units.size(), width);
  for (std::size_t i = 0; i < units.size(); ++i)
    std::fill_n(identity[i * units.size() + i], width, 1);
  parts.push_back({units, std::move(identity)});
}

template <class Real>
void Whitening<Real>::refactor(const Factor& factor_of, std::span<Lanes<Real>* const> points) {
  for (Lanes<Real>* point : points) undo(*point);
  for (Part& part : parts) {
    auto& [units, inverse] = part;
    const std::size_t size = units.size();
    Lanes<Real> factors(inverse.rows(), inverse.width());
    for (std::size_t lane = 0; lane < inverse.width(); ++lane) {
      const std::vector<double> factor = factor_of(part, lane);
      const std::vector<double> inverted = support::invert_triangle(factor, size);
      for (std::size_t i = 0; i < size; ++i) {
        for (std::size_t at = i * size; at <= i * size + i; ++at) {
          factors[at][lane] = static_cast<Real>(factor[at]);
          inverse[at][lane] = static_cast<Real>(inverted[at]);
        }
      }
    }
    for (Lanes<Real>* point : points)
      HFHR_DISPATCH(triangle_products, Real)(units, factors, false, *point);
  }
}

template <class Real>
void Whitening<Real>::follow(const Lanes<Real>& factors, std::span<const std::uint32_t> group_of) {
  for (auto& [units, inverse] : parts) {
    for (std::size_t i = 0; i < units.size(); ++i) {
      const Real* const own = factors[group_of[units.place(0, i)]];
      for (std::size_t j = 0; j < i; ++j) {
        const Real* const other = factors[group_of[units.place(0, j)]];
        Real* const entry = inverse[i * units.size() + j];
#pragma omp simd
        for (std::size_t lane = 0; lane < factors.width(); ++lane)
          entry[lane] *= other[lane] / own[lane];
      }
    }
  }
}

template <class Real>
void Whitening<Real>::write_precision(Lanes<Real>& precision) const {
  const std::size_t width = precision.width();
  for (const auto& [units, inverse] : parts) {
    for (std::size_t i = 0; i < units.size(); ++i) {
      Real* const sum = precision[units.place(0, i)];
      std::fill_n(sum, width, 0);
      for (std::size_t j = 0; j <= i; ++j) {
        const Real* const entry = inverse[i * units.size() + j];
#pragma omp simd
        for (std::size_t lane = 0; lane < width; ++lane) sum[lane] += entry[lane] * entry[lane];
      }
      for (std::size_t unit = 1; unit < units.count; ++unit)
        std::copy_n(sum, width, precision[units.place(unit, i)]);
    }
  }
}

template <class Real>
void Whitening<Real>::undo(Lanes<Real>& coordinates) const {
  for (const auto& [units, inverse] : parts)
    HFHR_DISPATCH(triangle_products, Real)(units, inverse, false, coordinates);
}

template <class Real>
void Whitening<Real>::pull_back(Lanes<Real>& gradient) const {
  for (const auto& [units, inverse] : parts)
    HFHR_DISPATCH(triangle_products, Real)(units, inverse, true, gradient);
}

template struct Whitening<float>;
template struct Whitening<double>;

}  // namespace hfhr::engine
#endif
