#include "sampler/noise.hpp"

#include <numbers>

#include "support/random.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "sampler/noise.cpp"
#include <hwy/foreach_target.h>

#include "support/simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace hfhr::HWY_NAMESPACE {
namespace {

using sampler::NoiseState;

template <int Bits, class V>
HWY_INLINE V rotate_left(V v) {
  return hn::RotateRight<32 - Bits>(v);
}

// Blackman and Vigna's xoshiro128++. Calls store(row, word) for each row.
template <class D, class Store>
HWY_INLINE void generate(D d, NoiseState& state, std::size_t lane, std::size_t rows, Store store) {
  auto s0 = hn::LoadU(d, state[0] + lane);
  auto s1 = hn::LoadU(d, state[1] + lane);
  auto s2 = hn::LoadU(d, state[2] + lane);
  auto s3 = hn::LoadU(d, state[3] + lane);
#pragma GCC unroll 2
  for (std::size_t row = 0; row < rows; ++row) {
    store(row, hn::Add(rotate_left<7>(hn::Add(s0, s3)), s0));
    const auto shifted = hn::ShiftLeft<9>(s1);
    s2 = hn::Xor(s2, s0);
    s3 = hn::Xor(s3, s1);
    s1 = hn::Xor(s1, s2);
    s0 = hn::Xor(s0, s3);
    s2 = hn::Xor(s2, shifted);
    s3 = rotate_left<11>(s3);
  }
  hn::StoreU(s0, d, state[0] + lane);
  hn::StoreU(s1, d, state[1] + lane);
  hn::StoreU(s2, d, state[2] + lane);
  hn::StoreU(s3, d, state[3] + lane);
}

// Turns the random bits in `values` into normals, in place. Short loops with no dependence from one
// turn to the next let the processor overlap the long chains of the logarithm and the sine.
template <class D>
HWY_INLINE void box_muller(D d, float* values, std::size_t pairs, std::size_t width) {
  const hn::RebindToUnsigned<D> du;
  const hn::RebindToSigned<D> di;
  for (float* first = values; first < values + 2 * pairs * width; first += 2 * width) {
    const auto bits = hn::ShiftRight<1>(hn::BitCast(du, hn::LoadU(d, first)));
    const auto uniform = hn::MulAdd(hn::ConvertTo(d, hn::BitCast(di, bits)), hn::Set(d, 0x1p-31F),
                                    hn::Set(d, 0x1p-32F));
    hn::StoreU(hn::Mul(hn::Set(d, -2.0F), positive_log(d, uniform)), d, first);
  }
  for (float* first = values; first < values + 2 * pairs * width; first += 2 * width) {
    // An angle within ±45°, where short series serve, is doubled. The lowest bit mirrors it into
    // the other half of the circle.
    const auto bits = hn::BitCast(di, hn::LoadU(d, first + width));
    const auto angle =
        hn::Mul(hn::ConvertTo(d, bits), hn::Set(d, std::numbers::pi_v<float> / 4 * 0x1p-31F));
    const auto square = hn::Mul(angle, angle);
    const auto twice_sine = hn::Mul(
        angle, polynomial(d, square, std::array{-2.0F / 5040, 2.0F / 120, -2.0F / 6, 2.0F}));
    const auto cosine =
        polynomial(d, square, std::array{1.0F / 40320, -1.0F / 720, 1.0F / 24, -0.5F, 1.0F});
    const auto radius =
        hn::Xor(hn::Sqrt(hn::LoadU(d, first)), hn::BitCast(d, hn::ShiftLeft<31>(bits)));
    const auto part = hn::Mul(radius, cosine);
    hn::StoreU(hn::MulSub(part, hn::Add(cosine, cosine), radius), d, first);
    hn::StoreU(hn::Mul(part, twice_sine), d, first + width);
  }
}

void bits_kernel(NoiseState& state, support::Lanes<std::uint32_t>& bits) {
  for_each_vector<std::uint32_t>(state.width(), [&](auto d, std::size_t lane) HWY_ATTR {
    generate(d, state, lane, bits.rows(),
             [&](std::size_t row, auto word) HWY_ATTR { hn::StoreU(word, d, bits[row] + lane); });
  });
}

void normals_kernel(NoiseState& state, support::Lanes<float>& normals) {
  const std::size_t width = state.width();
  for_each_vector<float>(width, [&](auto d, std::size_t lane) HWY_ATTR {
    float* const out = normals.data() + lane;
    generate(hn::RebindToUnsigned<decltype(d)>(), state, lane, normals.rows(),
             [=](std::size_t row, auto word)
                 HWY_ATTR { hn::StoreU(hn::BitCast(d, word), d, out + row * width); });
    box_muller(d, out, normals.rows() / 2, width);
  });
}

}  // namespace
}  // namespace hfhr::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace hfhr {

HWY_EXPORT(bits_kernel);
HWY_EXPORT(normals_kernel);

sampler::NoiseState sampler::seed_noise(std::uint64_t seed, std::size_t first_chain,
                                        std::size_t width) {
  NoiseState state(4, width);
  for (std::size_t lane = 0; lane < width; ++lane) {
    support::Random random(seed, support::Purpose::kNoise, first_chain + lane);
    for (std::size_t word = 0; word < state.rows(); ++word) state[word][lane] = random();
  }
  return state;
}

void sampler::fill_bits(NoiseState& state, support::Lanes<std::uint32_t>& bits) {
  HWY_DYNAMIC_DISPATCH(bits_kernel)(state, bits);
}

void sampler::fill_normals(NoiseState& state, support::Lanes<float>& normals) {
  HWY_DYNAMIC_DISPATCH(normals_kernel)(state, normals);
}

}  // namespace hfhr
#endif
