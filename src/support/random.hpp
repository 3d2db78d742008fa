#pragma once

#include <Random123/philox.h>

#include <cstdint>
#include <limits>
#include <string_view>
#include <vector>

namespace hfhr::support {

/// What random numbers are for. Stored runs depend on these values.
enum class Purpose : std::uint32_t {
  kNoise,
  kStart,
  kMidpoint,
  kGibbs,
  kRecovery,
  kBatch,
  kOutcome,
  kSearch,
  kUnknownCell,
  kOutcomeDraw
};

/// Philox4x32-10 as a standard generator. Its output depends on its arguments alone, which is what
/// makes results independent of threads, ranks and interruptions.
class Random {
 public:
  using result_type = std::uint32_t;

  Random(std::uint64_t seed, Purpose purpose, std::uint64_t chain, std::uint64_t step = 0)
      : key_{{low(seed), low(seed >> 32)}},
        counter_{
            {0, low(chain), low(step), low(step >> 32) << 8 | static_cast<result_type>(purpose)}} {}

  static constexpr result_type min() { return 0; }
  static constexpr result_type max() { return std::numeric_limits<result_type>::max(); }

  result_type operator()() {
    if (used_ == words_.size()) {
      words_ = r123::Philox4x32()(counter_, key_);
      ++counter_[0];
      used_ = 0;
    }
    return words_[used_++];
  }

  /// In the open interval (0, 1).
  double uniform() { return ((*this)() + 0.5) * 0x1p-32; }

 private:
  static result_type low(std::uint64_t value) { return static_cast<result_type>(value); }

  r123::Philox4x32::key_type key_;
  r123::Philox4x32::ctr_type counter_;
  r123::Philox4x32::ctr_type words_{};
  std::size_t used_ = 4;
};

/// The numbers below `count` in a random order, which is the same with every standard library.
inline std::vector<std::size_t> permutation(std::size_t count, Random random) {
  std::vector<std::size_t> order(count);
  for (std::size_t i = 0; i < count; ++i) {
    order[i] = i;
    std::swap(order[i], order[random() * (i + 1) >> 32]);
  }
  return order;
}

/// A hash of two numbers, by the finaliser of SplitMix64.
inline std::uint64_t scramble(std::uint64_t value, std::uint64_t salt) {
  value += (salt + 1) * 0x9e3779b97f4a7c15;
  value = (value ^ value >> 30) * 0xbf58476d1ce4e5b9;
  value = (value ^ value >> 27) * 0x94d049bb133111eb;
  return value ^ value >> 31;
}

/// Unlike std::hash, it is the same with every standard library.
inline std::uint64_t hash_text(std::string_view text) {
  std::uint64_t hash = 0;
  for (const unsigned char byte : text) hash = scramble(hash, byte);
  return hash;
}

}  // namespace hfhr::support
