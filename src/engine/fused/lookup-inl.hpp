// Levels as look-ups: a row adds the weights of those that it switches on, however many there are.
#if defined(HFHR_LOOKUP_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef HFHR_LOOKUP_INL
#undef HFHR_LOOKUP_INL
#else
#define HFHR_LOOKUP_INL
#endif

#include <span>

#include "engine/fused/layers-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace hfhr::HWY_NAMESPACE {

/// The levels that the rows of a tile switch on in one layer.
template <class D>
class Lookups {
 public:
  /// `places` is null if the layer reads every level; see Architecture::level_places.
  Lookups(const Dense& layer, models::InputCounts counts, const std::uint32_t* places)
      : layer_(layer), counts_(counts), places_(places), entries_(kTileRows * counts.lookups) {}

  HWY_NOINLINE void gather(models::InputSpan inputs) {
    // Copies, since for all the compiler knows a store might change the members.
    const std::size_t lookups = counts_.lookups;
    const auto width = static_cast<std::uint32_t>(layer_.width);
    const std::uint32_t* const places = places_;
    Entry* const entries = entries_.data();
    std::uint32_t count = 0;
    const auto take = [&](std::size_t i) {
      const std::uint32_t place = places ? places[inputs.levels[i]] : inputs.levels[i];
      const float amount = inputs.amounts ? inputs.amounts[i] : 1;
      entries[count] = {place * width, amount};
      count += static_cast<std::uint32_t>(place != models::Architecture::kNotRead) &
               static_cast<std::uint32_t>(amount != 0);
    };
    const hn::CappedTag<float, 8> d;
    rows_ = inputs.rows;
    for (std::size_t row = 0, i = 0; row < inputs.rows; ends_[row++] = count) {
      const std::size_t end = i + lookups;
      // Most places of a short text are empty.
      for (; inputs.amounts && i + hn::Lanes(d) <= end; i += hn::Lanes(d)) {
        if (hn::AllTrue(d, hn::Eq(hn::LoadU(d, inputs.amounts + i), hn::Zero(d)))) continue;
        for (std::size_t k = 0; k < hn::Lanes(d); ++k) take(i + k);
      }
      for (; i < end; ++i) take(i);
    }
  }

  /// `out` holds the sums over the numbers with the bias, or nothing if there are no numbers.
  HWY_NOINLINE void add_to_sums(float* out, bool relu) const {
    const D d;
    const std::size_t width = layer_.width;
    const float* const biases = counts_.numbers > 0 ? nullptr : layer_.biases;
    for_rows(layer_.weights, [=](auto units, auto row) HWY_ATTR {
      hn::Vec<D> sums[decltype(units)::value];
#pragma GCC unroll 8
      for (std::size_t u = 0; u < decltype(units)::value; ++u)
        sums[u] = hn::LoadU(d, biases ? biases + (row.unit + u) * width : out + row.at(u));
      for (const Entry& entry : row.entries) {
#pragma GCC unroll 8
        for (std::size_t u = 0; u < decltype(units)::value; ++u)
          sums[u] = hn::MulAdd(hn::Set(d, entry.amount), hn::LoadU(d, row.of(entry, u)), sums[u]);
      }
#pragma GCC unroll 8
      for (std::size_t u = 0; u < decltype(units)::value; ++u)
        hn::StoreU(relu ? hn::Max(hn::Zero(d), sums[u]) : sums[u], d, out + row.at(u));
    });
  }

  HWY_NOINLINE void add_gradient(const float* delta) const {
    const D d;
    for_rows(layer_.weight_gradient, [=](auto units, auto row) HWY_ATTR {
      hn::Vec<D> slopes[decltype(units)::value];
#pragma GCC unroll 8
      for (std::size_t u = 0; u < decltype(units)::value; ++u)
        slopes[u] = hn::LoadU(d, delta + row.at(u));
      for (const Entry entry : row.entries) {
#pragma GCC unroll 8
        for (std::size_t u = 0; u < decltype(units)::value; ++u) {
          float* const sum = row.of(entry, u);
          hn::StoreU(hn::MulAdd(hn::Set(d, entry.amount), slopes[u], hn::LoadU(d, sum)), d, sum);
        }
      }
    });
  }

 private:
  struct Entry {
    /// In floats from a unit's first level.
    std::uint32_t offset;
    float amount;
  };

  /// One row, for a few units from `unit` on.
  template <class Value>
  struct Row {
    /// Where its activation is, and where a level's weight is.
    std::size_t at(std::size_t u) const {
      return (unit + u) * kUnitStride<D> + index * hn::MaxLanes(D());
    }
    Value* of(Entry entry, std::size_t u) const { return levels + u * stride + entry.offset; }

    std::size_t unit;
    std::size_t index;
    std::span<const Entry> entries;
    Value* levels;
    std::size_t stride;
  };

  /// Calls work(number of units, row). The units share the reading of each entry.
  template <class Value, class Work>
  HWY_INLINE void for_rows(Value* weights, const Work work) const {
    // Copies, since for all the compiler knows a store might change the members.
    const std::size_t rows = rows_;
    const std::size_t stride = layer_.inputs * layer_.width;
    const Entry* const entries = entries_.data();
    std::size_t unit = 0;
    const auto take = [&](auto units) HWY_ATTR {
      for (; unit + units <= layer_.outputs; unit += units) {
        Value* const levels = weights + unit * stride + counts_.numbers * layer_.width;
        for (std::size_t row = 0, first = 0; row < rows; first = ends_[row++])
          work(units,
               Row<Value>{unit, row, {entries + first, entries + ends_[row]}, levels, stride});
      }
    };
    take(kStride<8>);
    take(kStride<4>);
    take(kStride<2>);
    take(kStride<1>);
  }

  Dense layer_;
  models::InputCounts counts_;
  const std::uint32_t* places_;
  std::vector<Entry> entries_;
  /// Where each row's entries end.
  std::array<std::uint32_t, kTileRows> ends_;
  std::size_t rows_ = 0;
};

}  // namespace hfhr::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
