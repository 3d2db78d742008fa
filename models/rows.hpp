#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

namespace hfhr::models {

/// What was observed in one row, on the scale on which the network predicts.
struct Target {
  /// A class's index, or a number. NaN if nothing was observed.
  float value = 0;

  // The next five are for the mixture likelihood; see TargetShape::target_of.

  /// The interval that the observation stands for. An exact value is both of its ends.
  float low = 0;
  float high = 0;
  /// What turns a density at `value` into the row's likelihood if the interval is narrow: its
  /// width, or 1 for an exact value, or 0 if only a heap can give the value.
  float measure = 1;
  /// The likelihood that the row has whatever the network says.
  float stray = 0;
  /// The heap that has this value, or −1.
  std::int32_t heap = -1;

  /// How many times the row counts, in every likelihood.
  float weight = 1;
  /// For a kind of target that has one; see TargetKind.
  float exposure = 1;
};

/// The inputs of some neighbouring rows.
struct InputSpan {
  const float* x;
  const std::uint32_t* levels;
  /// Null if each is 1.
  const float* amounts;
  std::size_t rows;
};

/// Rows as the network sees them. Its inputs are `numbers` values, followed by the indicators of
/// levels. Those are nearly all 0, so a row names the `lookups` that it switches on: its one level
/// of each category.
struct Rows {
  std::size_t numbers = 0;
  std::size_t lookups = 0;
  /// Row after row, always finite.
  std::vector<float> x;
  /// Row after row, counted from the first indicator.
  std::vector<std::uint32_t> levels;
  std::vector<Target> y;
  /// The value of each indicator in `levels`, or nothing if all are 1. A row that switches on
  /// fewer levels than others fills its other places with the amount 0, which costs next to
  /// nothing.
  std::vector<float> amounts;

  std::size_t size() const { return y.size(); }

  InputSpan inputs(std::size_t first, std::size_t count) const {
    return {x.data() + first * numbers, levels.data() + first * lookups,
            amounts.empty() ? nullptr : amounts.data() + first * lookups, count};
  }

  /// Calls visit(member, values a row) for each array. Whatever copies or sends rows goes through
  /// this, so that it cannot forget one.
  template <class Visit>
  void for_each_array(Visit visit) const {
    visit(&Rows::x, numbers);
    visit(&Rows::levels, lookups);
    visit(&Rows::y, std::size_t{1});
    visit(&Rows::amounts, amounts.empty() ? 0 : lookups);
  }

  /// The rows at these positions, in that order.
  Rows select(std::span<const std::size_t> positions) const {
    Rows some{numbers, lookups};
    for_each_array([&](auto member, std::size_t each) {
      (some.*member).reserve(positions.size() * each);
      for (const std::size_t row : positions) {
        const auto* const from = (this->*member).data() + row * each;
        (some.*member).insert((some.*member).end(), from, from + each);
      }
    });
    return some;
  }
};

}  // namespace hfhr::models
