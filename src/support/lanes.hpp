#pragma once

#include <algorithm>
#include <cstddef>
#include <new>
#include <vector>

namespace hfhr::support {

/// A block of chains is a multiple of this many lanes wide.
inline constexpr std::size_t kLaneMultiple = 8;

constexpr std::size_t divide_up(std::size_t value, std::size_t by) { return (value + by - 1) / by; }
constexpr std::size_t round_up(std::size_t value, std::size_t to) {
  return divide_up(value, to) * to;
}

template <class T>
struct CacheLineAllocator {
  using value_type = T;
  static constexpr std::align_val_t kLine{64};

  CacheLineAllocator() = default;
  template <class U>
  explicit CacheLineAllocator(const CacheLineAllocator<U>& /*other*/) {}
  T* allocate(std::size_t count) {
    return static_cast<T*>(::operator new(count * sizeof(T), kLine));
  }
  void deallocate(T* memory, std::size_t /*count*/) { ::operator delete(memory, kLine); }
  bool operator==(const CacheLineAllocator&) const = default;
};

template <class T>
using AlignedVector = std::vector<T, CacheLineAllocator<T>>;

/// Values of a block of chains, stored [row][lane] with one chain in each lane. Nothing is ever
/// combined across lanes, so a chain's results do not depend on its neighbours.
template <class T>
class Lanes {
 public:
  Lanes() = default;
  Lanes(std::size_t rows, std::size_t width, T value = {})
      : rows_(rows), width_(width), values_(rows * width, value) {}

  std::size_t rows() const { return rows_; }
  std::size_t width() const { return width_; }
  std::size_t size() const { return values_.size(); }
  T* data() { return values_.data(); }
  const T* data() const { return values_.data(); }
  /// The lanes of one row.
  T* operator[](std::size_t row) { return data() + row * width_; }
  const T* operator[](std::size_t row) const { return data() + row * width_; }

  void fill(T value) { std::ranges::fill(values_, value); }
  Lanes& operator+=(const Lanes& other) {
    T* const to = data();
    const T* const from = other.data();
    const std::size_t count = size();
#pragma omp simd
    for (std::size_t i = 0; i < count; ++i) to[i] += from[i];
    return *this;
  }
  void copy_lane(std::size_t lane, const Lanes& from) {
    for (std::size_t row = 0; row < rows_; ++row) (*this)[row][lane] = from[row][lane];
  }

 private:
  std::size_t rows_ = 0;
  std::size_t width_ = 0;
  AlignedVector<T> values_;
};

}  // namespace hfhr::support
