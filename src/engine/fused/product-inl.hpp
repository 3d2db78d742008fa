// The one matrix product of the fused engine. Each element is a vector of chains, so the product
// needs no shuffles and no sums across lanes.
#if defined(HFHR_PRODUCT_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef HFHR_PRODUCT_INL
#undef HFHR_PRODUCT_INL
#else
#define HFHR_PRODUCT_INL
#endif

#include <type_traits>

#include "support/simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace hfhr::HWY_NAMESPACE {

/// A stride that the compiler knows, and can fold into an address.
template <std::size_t Floats>
inline constexpr std::integral_constant<std::size_t, Floats> kStride;

/// Strides are in floats. `inner` runs along the index that a product sums over, or along a row of
/// its result.
template <class Value, class Outer, class Inner>
struct Matrix {
  Matrix(Value* first, Outer outer_stride, Inner inner_stride)
      : values(first), outer(outer_stride), inner(inner_stride) {}

  Value* values;
  Outer outer;
  Inner inner;
};

/// Where a factor's elements come from.
enum class Source {
  kPerChain,
  kShared  ///< one value for all chains: the data
};

/// What becomes of an element c of the result, given the sum s.
enum class Finish {
  kAffine,     ///< c = bias + s
  kRelu,       ///< c = max(0, bias + s)
  kAdd,        ///< c += s
  kMultiply,   ///< c *= s
  kWhereAlive  ///< c = s where c > 0, and else 0
};

/// `slope` where a ReLU's `value` is positive, and else 0.
template <class D, class V>
HWY_INLINE V where_alive(D d, V value, V slope) {
  return hn::IfThenElseZero(hn::Gt(value, hn::Zero(d)), slope);
}

template <Finish F, class D, class V>
HWY_INLINE void finish(D d, V sum, float* at) {
  if constexpr (F == Finish::kRelu) sum = hn::Max(hn::Zero(d), sum);
  if constexpr (F == Finish::kAdd) sum = hn::Add(sum, hn::LoadU(d, at));
  if constexpr (F == Finish::kMultiply) sum = hn::Mul(sum, hn::LoadU(d, at));
  if constexpr (F == Finish::kWhereAlive) sum = where_alive(d, hn::LoadU(d, at), sum);
  hn::StoreU(sum, d, at);
}

struct Range {
  std::size_t first;
  std::size_t end;
};

/// out[m][n] from Σₖ left[m][k] · right[n][k].
template <Finish F, Source RightSource, class D, class Left, class Right, class Out>
struct Product {
  /// Twelve sums a tile keep two multiply-add units busy and fit in sixteen registers. AVX-512 has
  /// room for twice as many, which need fewer loads for each multiply-add.
  HWY_INLINE void run(std::size_t rows, std::size_t columns) const {
    std::size_t first = 0;
    if constexpr (hn::MaxLanes(D()) == 16) {
      first = rows < 4 ? 0 : rows / 4 * 4 - (rows % 4 == 1 ? 4 : 0);
      if (first > 0) cover<4, 6>({0, first}, {0, columns});
    }
    const std::size_t rest = rows - first;
    const std::size_t by_three = rest < 2 ? first : rows - (3 - rest % 3) % 3 * 2;
    if (by_three > first) cover<3, 4>({first, by_three}, {0, columns});
    if (rows > by_three + 1) cover<2, 6>({by_three, rows}, {0, columns});
    if (rows == 1) cover<1, 8>({0, 1}, {0, columns});
  }

  /// Whole tiles of N columns, and then narrower ones.
  template <std::size_t M, std::size_t N>
  HWY_INLINE void cover(Range rows, Range columns) const {
    const std::size_t count = columns.end - columns.first;
    // A tile of one or two columns would wait on its own sums, so a wider tile gives it a share.
    const bool shares = N > 3 && count > N && (count % N == 1 || count % N == 2);
    const std::size_t left_over = count % N + (shares ? N : 0);
    if (count > left_over) tiles<M, N>(rows, {columns.first, columns.end - left_over});
    if constexpr (N > 1) {
      if (left_over > 0)
        cover<M, (N > 6 ? 6 : N - 1)>(rows, {columns.end - left_over, columns.end});
    }
  }

  template <std::size_t M, std::size_t N>
  HWY_NOINLINE void tiles(Range rows, Range columns) const {
    // A copy, since for all the compiler knows a store might change the members.
    const Product own = *this;
    if (own.depth == 0) return;
    for (std::size_t row = rows.first; row < rows.end; row += M) {
      const float* b = own.right.values + columns.first * own.right.outer;
      float* corner = own.out.values + row * own.out.outer + columns.first * own.out.inner;
      for (std::size_t column = columns.first; column < columns.end;
           column += N, b += N * own.right.outer, corner += N * own.out.inner) {
        own.template tile<M, N>(own.left.values + row * own.left.outer, b, corner, row);
      }
    }
  }

  /// M × N elements, held in registers while they are summed.
  template <std::size_t M, std::size_t N>
  HWY_INLINE void tile(const float* a, const float* b, float* corner, std::size_t row) const {
    constexpr bool kBiased = F == Finish::kAffine || F == Finish::kRelu;
    const D d;
    hn::Vec<D> sums[M][N];
#pragma GCC unroll 24
    for (std::size_t i = 0; i < M * N; ++i)
      sums[i / N][i % N] =
          kBiased ? hn::LoadU(d, biases + (row + i / N) * left.inner) : hn::Zero(d);
#pragma GCC unroll 2
    for (std::size_t remaining = depth; remaining > 0;
         --remaining, a += left.inner, b += right.inner) {
      hn::Vec<D> factors[M];
#pragma GCC unroll 16
      for (std::size_t m = 0; m < M; ++m) factors[m] = hn::LoadU(d, a + m * left.outer);
#pragma GCC unroll 16
      for (std::size_t n = 0; n < N; ++n) {
        const auto factor = RightSource == Source::kShared ? hn::Set(d, b[n * right.outer])
                                                           : hn::LoadU(d, b + n * right.outer);
#pragma GCC unroll 16
        for (std::size_t m = 0; m < M; ++m) sums[m][n] = hn::MulAdd(factors[m], factor, sums[m][n]);
      }
    }
#pragma GCC unroll 24
    for (std::size_t i = 0; i < M * N; ++i)
      finish<F>(d, sums[i / N][i % N], corner + i / N * out.outer + i % N * out.inner);
  }

  Left left;
  Right right;
  Out out;
  std::size_t depth;
  /// One for each row, as far apart as the elements of a row of `left`.
  const float* biases;
};

struct Shape {
  std::size_t rows;
  std::size_t columns;
  std::size_t depth;
};

template <Finish F, Source RightSource, class D, class Left, class Right, class Out>
HWY_INLINE void product(D /*d*/, Left left, Right right, Out out, Shape shape,
                        const float* biases = nullptr) {
  Product<F, RightSource, D, Left, Right, Out>{left, right, out, shape.depth, biases}.run(
      shape.rows, shape.columns);
}

}  // namespace hfhr::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
