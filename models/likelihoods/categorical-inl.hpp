// The vector mathematics of categorical.hpp.
#if defined(HFHR_CATEGORICAL_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef HFHR_CATEGORICAL_INL
#undef HFHR_CATEGORICAL_INL
#else
#define HFHR_CATEGORICAL_INL
#endif

#include "models/likelihoods/categorical.hpp"
#include "models/likelihoods/views.hpp"
#include "support/simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace hfhr::HWY_NAMESPACE {

/// The largest of `classes` vectors that are `stride` apart.
template <class D>
HWY_INLINE auto largest_class(D d, const float* values, std::size_t classes, std::size_t stride) {
  auto largest = hn::LoadU(d, values);
  for (std::size_t k = 1; k < classes; ++k)
    largest = hn::Max(largest, hn::LoadU(d, values + k * stride));
  return largest;
}

/// Replaces `length` logits of each class, with classes `stride` apart, by their softmax. The
/// exponentials and the divisions have a loop each, in which the processor can overlap them.
template <class D>
HWY_INLINE void softmax(D d, float* logits, std::size_t classes, std::size_t stride,
                        std::size_t length) {
  const auto one = hn::Set(d, 1.0F);
  float* const end = logits + length;
  if (classes == 2) {  // One exponential is enough.
    for (float* at = logits; at != end; at += hn::Lanes(d)) {
      hn::StoreU(bounded_exp(d, hn::Sub(hn::LoadU(d, at), hn::LoadU(d, at + stride))), d, at);
    }
    for (float* at = logits; at != end; at += hn::Lanes(d)) {
      const auto second = hn::Div(one, hn::Add(one, hn::LoadU(d, at)));
      hn::StoreU(hn::Mul(hn::LoadU(d, at), second), d, at);
      hn::StoreU(second, d, at + stride);
    }
    return;
  }
  for (float* at = logits; at != end; at += hn::Lanes(d)) {
    const auto shift = largest_class(d, at, classes, stride);
    for (std::size_t k = 0; k < classes; ++k)
      hn::StoreU(bounded_exp(d, hn::Sub(hn::LoadU(d, at + k * stride), shift)), d, at + k * stride);
  }
  for (float* at = logits; at != end; at += hn::Lanes(d)) {
    auto sum = hn::Zero(d);
    for (std::size_t k = 0; k < classes; ++k) sum = hn::Add(sum, hn::LoadU(d, at + k * stride));
    const auto inverse = hn::Div(one, sum);
    for (std::size_t k = 0; k < classes; ++k)
      hn::StoreU(hn::Mul(hn::LoadU(d, at + k * stride), inverse), d, at + k * stride);
  }
}

template <class D>
hn::Vec<D> softmax_loss(D d, const models::OutputTile& tile, std::size_t classes, bool want_value) {
  const std::size_t stride = tile.output_stride;
  const std::size_t rows = tile.rows;
  const auto of_row = [&](std::size_t row) HWY_ATTR { return tile.values + row * hn::Lanes(d); };
  const auto observed = [&](std::size_t row) HWY_ATTR {
    return of_row(row) +
           static_cast<std::size_t>(static_cast<int>(tile.targets[row].value)) * stride;
  };
  const auto weight = [&](std::size_t row)
                          HWY_ATTR { return hn::Set(d, tile.targets[row].weight); };
  // −log p is split at the likeliest class, so that it stays exact where p itself would underflow.
  auto total = hn::Zero(d);
  for (std::size_t row = 0; want_value && row < rows; ++row) {
    total = hn::MulAdd(
        weight(row),
        hn::Sub(largest_class(d, of_row(row), classes, stride), hn::LoadU(d, observed(row))),
        total);
  }
  softmax(d, tile.values, classes, stride, rows * hn::Lanes(d));
  for (std::size_t row = 0; want_value && row < rows; ++row) {
    total = hn::NegMulAdd(weight(row),
                          positive_log(d, largest_class(d, of_row(row), classes, stride)), total);
  }
  for (std::size_t row = 0; row < rows; ++row) {
    add_to(d, hn::Set(d, -1.0F), observed(row));
    for (std::size_t k = 0; k < classes && tile.targets[row].weight != 1; ++k) {
      float* const slope = of_row(row) + k * stride;
      hn::StoreU(hn::Mul(weight(row), hn::LoadU(d, slope)), d, slope);
    }
  }
  return total;
}

/// Two classes, from the log odds of the second.
template <class D>
hn::Vec<D> binary_loss(D d, const models::OutputTile& tile, bool want_value) {
  float* const odds = tile.values;
  const std::size_t rows = tile.rows;
  const auto one = hn::Set(d, 1.0F);
  auto total = hn::Zero(d);
  for (std::size_t row = 0; want_value && row < rows; ++row) {
    const auto against = hn::Mul(hn::LoadU(d, odds + row * hn::Lanes(d)),
                                 hn::Set(d, 1 - 2 * tile.targets[row].value));
    const auto rest = positive_log(d, hn::Add(one, bounded_exp(d, hn::Neg(hn::Abs(against)))));
    total = hn::MulAdd(hn::Set(d, tile.targets[row].weight),
                       hn::Add(hn::Max(hn::Zero(d), against), rest), total);
  }
  for (std::size_t row = 0; row < rows; ++row) {
    float* const at = odds + row * hn::Lanes(d);
    const auto slope = hn::Sub(logistic(d, hn::LoadU(d, at)), hn::Set(d, tile.targets[row].value));
    hn::StoreU(hn::Mul(hn::Set(d, tile.targets[row].weight), slope), d, at);
  }
  return total;
}

/// Two classes come as one output, the log odds of the second.
template <class D>
auto make_loss(D d, const models::Categorical& likelihood, models::OwnParameterView /*own*/,
               bool want_value) {
  return [=](const models::OutputTile& tile) HWY_ATTR {
    return likelihood.classes == 2 ? binary_loss(d, tile, want_value)
                                   : softmax_loss(d, tile, likelihood.classes, want_value);
  };
}

}  // namespace hfhr::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
