#pragma once

// The default prior. Every parameter of the network is
//
//   centre + scale · u,   scale = unit · softplus(level + level_spread · a + spread · b · c)
//
// where u, a, b and c are standard normal. The parameters of a group, such as the weights that
// leave one column, share the scale and its c. The groups of a family share a and b. So a decides
// whether the whole family matters, and b whether a few of its groups matter more than the rest.
//
// The sampler moves u, a, b and c. A scale that the rows say little about then crosses its whole
// range in a few steps, where Gibbs steps on it would take thousands.

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "models/architecture.hpp"

namespace hfhr::models {

enum class Reach : std::uint8_t { kIfCommon, kEveryUnit, kLinearPath };

/// Where an input of the network comes from.
struct InputOrigin {
  std::uint32_t column = 0;
  /// Whether it is a curve of a number that is also an input as it is.
  bool is_curve = false;
  /// The parts of a column, such as its words and their pieces, each have a scale of their own.
  std::uint8_t part = 0;
  /// For a level that is looked up: whether the first layer reads it, and how many training rows
  /// have it. A number that is for the linear path has weights of 0 in the first layer.
  Reach reach = Reach::kIfCommon;
  std::uint32_t rows = 0;
  /// For a number: whether it has only two values, which a wave can add nothing to.
  bool is_binary = false;
  /// For a number: whether it is a time, whose new rows will lie beyond the training rows.
  bool is_time = false;
  /// 1 or −1 if the prediction may move only that way as the input rises.
  int direction = 0;
  /// Whether its effect will be asked for, and must not be shrunk.
  bool is_treatment = false;
};

struct ScaleFamily {
  double level = 0;
  double level_spread = 0;
  double spread = 0;

  /// Before a group's unit multiplies it.
  double scale(double a, double b, double c) const;
};

struct ScaleGroup {
  double unit = 1;
  /// Without a family, the scale is the unit.
  std::optional<std::size_t> family;
  double centre = 0;
};

class AdaptivePrior {
 public:
  /// `scale` multiplies the spread of the weights and the hidden biases. `noise_share` multiplies
  /// that of the
  /// hidden units' weights into the outputs that describe the noise.
  AdaptivePrior(const Architecture& architecture, const std::vector<InputOrigin>& inputs,
                double scale, double noise_share = 1);

  // The sampled vector is every parameter's u, every group's c, and every family's a and b.
  std::size_t parameters() const { return group_of.size(); }
  std::size_t place_of_c(std::size_t group) const { return parameters() + group; }
  std::size_t place_of_a(std::size_t family) const {
    return place_of_c(groups.size()) + 2 * family;
  }
  std::size_t place_of_b(std::size_t family) const { return place_of_a(family) + 1; }
  std::size_t dimension() const { return place_of_a(families.size()); }

  std::vector<std::uint32_t> group_of;
  std::vector<ScaleGroup> groups;
  std::vector<ScaleFamily> families;

 private:
  struct Units {
    std::size_t first;
    std::size_t count;
  };

  std::size_t add_family(ScaleFamily family);
  std::uint32_t add_group(ScaleGroup group);
  void assign(std::size_t first, std::size_t count, ScaleGroup group);
  void assign_waves(const Waves& waves, const std::vector<InputOrigin>& inputs, double scale);
  void assign_monotone(const Architecture& architecture, double unit);
  /// Gives the weights from each column into `units` a group, and those from its curves another.
  /// With `of_treatment`, that is the scale of a treatment, which then cannot be switched off.
  void assign_by_column(const Layer& layer, Units units, const std::vector<InputOrigin>& inputs,
                        double unit, ScaleFamily plain, ScaleFamily curves,
                        double of_treatment = 0);
};

}  // namespace hfhr::models
