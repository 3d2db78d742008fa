// The one matrix product of the fused engine. Each element is a vector of chains, so the product
// needs no shuffles and no sums across lanes.
#if defined(HFHR_PRODUCT_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef HFHR_PRODUCT_INL
#undef HFHR_PRODUCT_INL
#else
#define HFHR_PRODUCT_INL
#endif

#include "support/simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace hfhr::HWY_NAMESPACE {

/// A matrix with a value for each chain. Strides are in floats.
struct PerChain {
  const float* values;
  std::size_t outer;
  std::size_t inner;  ///< along the index that the product sums over

  template <class D>
  static HWY_INLINE auto load(D d, const float* at) {
    return hn::LoadU(d, at);
  }
};

/// A matrix that all chains share: the data.
struct Shared : PerChain {
  template <class D>
  static HWY_INLINE auto load(D d, const float* at) {
    return hn::Set(d, *at);
  }
};

/// What becomes of an element c of the result, given the sum s.
enum class Finish {
  kAffine,     ///< c = bias + s
  kRelu,       ///< c = max(0, bias + s)
  kAdd,        ///< c += s
  kMultiply,   ///< c *= s
  kWhereAlive  ///< c = s where c > 0, and else 0
};

struct Result {
  float* values;
  std::size_t row_stride;
  std::size_t column_stride;
  const float* biases = nullptr;  ///< one for each row
  std::size_t bias_stride = 0;
};

template <Finish F, class D, class V>
HWY_INLINE void finish(D d, V sum, float* at) {
  if constexpr (F == Finish::kRelu) sum = hn::Max(hn::Zero(d), sum);
  if constexpr (F == Finish::kAdd) sum = hn::Add(sum, hn::LoadU(d, at));
  if constexpr (F == Finish::kMultiply) sum = hn::Mul(sum, hn::LoadU(d, at));
  if constexpr (F == Finish::kWhereAlive)
    sum = hn::IfThenElseZero(hn::Gt(hn::LoadU(d, at), hn::Zero(d)), sum);
  hn::StoreU(sum, d, at);
}

struct Range {
  std::size_t first;
  std::size_t end;
};

/// out[m][n] from Σₖ left[m][k] · right[n][k].
template <Finish F, class D, class Right>
struct Product {
  /// Twelve sums a tile keep two multiply-add units busy and fit in sixteen registers.
  void run(std::size_t rows, std::size_t columns) const {
    const std::size_t by_three = rows < 2 ? 0 : rows - (3 - rows % 3) % 3 * 2;
    if (by_three > 0) cover<3, 4>({0, by_three}, {0, columns});
    if (rows > by_three + 1) cover<2, 6>({by_three, rows}, {0, columns});
    if (rows == 1) cover<1, 8>({0, 1}, {0, columns});
  }

  /// Whole tiles of N columns, and then narrower ones.
  template <std::size_t M, std::size_t N>
  HWY_INLINE void cover(Range rows, Range columns) const {
    const std::size_t count = columns.end - columns.first;
    // A tile of one column would wait on its own sums, so a wider tile gives it a share.
    const std::size_t left_over = N > 3 && count > N && count % N == 1 ? N + 1 : count % N;
    if (count > left_over) tiles<M, N>(rows, {columns.first, columns.end - left_over});
    if constexpr (N > 1) {
      if (left_over > 0)
        cover<M, (N > 6 ? 6 : N - 1)>(rows, {columns.end - left_over, columns.end});
    }
  }

  template <std::size_t M, std::size_t N>
  HWY_NOINLINE void tiles(Range rows, Range columns) const {
    for (std::size_t row = rows.first; row < rows.end; row += M) {
      for (std::size_t column = columns.first; column < columns.end; column += N)
        tile<M, N>(row, column);
    }
  }

  /// M × N elements, held in registers while they are summed.
  template <std::size_t M, std::size_t N>
  HWY_INLINE void tile(std::size_t row, std::size_t column) const {
    constexpr bool kBiased = F == Finish::kAffine || F == Finish::kRelu;
    const D d;
    hn::Vec<D> sums[M][N];
#pragma GCC unroll 16
    for (std::size_t i = 0; i < M * N; ++i) {
      sums[i / N][i % N] =
          kBiased ? hn::LoadU(d, out.biases + (row + i / N) * out.bias_stride) : hn::Zero(d);
    }
    const float* a = left.values + row * left.outer;
    const float* b = right.values + column * right.outer;
    std::size_t remaining = depth;
    do {
      hn::Vec<D> factors[M];
#pragma GCC unroll 16
      for (std::size_t m = 0; m < M; ++m) factors[m] = hn::LoadU(d, a + m * left.outer);
#pragma GCC unroll 16
      for (std::size_t n = 0; n < N; ++n) {
        const auto factor = Right::load(d, b + n * right.outer);
#pragma GCC unroll 16
        for (std::size_t m = 0; m < M; ++m) sums[m][n] = hn::MulAdd(factors[m], factor, sums[m][n]);
      }
      a += left.inner;
      b += right.inner;
    } while (--remaining > 0);
    // Copies, since for all the compiler knows a store might change the members.
    const std::size_t down = out.row_stride;
    const std::size_t across = out.column_stride;
    float* const corner = out.values + row * down + column * across;
#pragma GCC unroll 16
    for (std::size_t i = 0; i < M * N; ++i)
      finish<F>(d, sums[i / N][i % N], corner + i / N * down + i % N * across);
  }

  const PerChain& left;
  const Right& right;
  const Result& out;
  std::size_t depth;
};

struct Shape {
  std::size_t rows;
  std::size_t columns;
  std::size_t depth;
};

template <Finish F, class D, class Right>
HWY_INLINE void product(D /*d*/, const PerChain& left, const Right& right, const Result& out,
                        const Shape& shape) {
  Product<F, D, Right>{left, right, out, shape.depth}.run(shape.rows, shape.columns);
}

}  // namespace hfhr::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
