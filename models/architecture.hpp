#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "models/likelihood.hpp"
#include "models/monotone.hpp"
#include "support/names.hpp"

namespace hfhr::models {

enum class Activation { kRelu, kTanh, kSilu };
inline constexpr support::Names<Activation, 3> kActivations{{"relu", "tanh", "silu"}};

/// The network's inputs; see Rows.
struct InputCounts {
  std::size_t numbers = 0;
  /// Categories whose level is looked up, and the levels of them all.
  std::size_t lookups = 0;
  std::size_t levels = 0;
  /// Whether some are switched on by an amount other than 1.
  bool has_amounts = false;
};

/// Where a layer stands among the parameters: weights[output][input], then biases[output].
struct Layer {
  std::size_t inputs = 0;
  std::size_t outputs = 0;
  std::size_t weights = 0;
  std::size_t biases = 0;

  std::size_t weight(std::size_t output, std::size_t input) const {
    return weights + output * inputs + input;
  }
  std::size_t end() const { return biases + outputs; }
};

/// One layer of sine units beside the others, from some of the numbers to the predictions. Under a
/// Gaussian prior, many such units are a smooth Gaussian process.
struct Waves {
  static constexpr std::size_t kBands = 3;

  /// The places of the numbers that they read.
  std::vector<std::size_t> inputs;
  Layer first;
  Layer last;
};

struct WaveCounts {
  std::size_t units = 0;
  std::vector<std::size_t> inputs;
};

/// A network and its likelihood. The parameters are the layers', then the likelihood's own, then
/// the linear path's, the waves' and the monotone branch's.
class Architecture {
 public:
  static constexpr std::uint32_t kNotRead = ~std::uint32_t{0};

  /// The first layer does not read the `rare_levels`, so only a linear path gives them an effect.
  Architecture(InputCounts inputs, const std::vector<std::size_t>& hidden, Activation activation,
               Likelihood likelihood, bool with_linear_path = false,
               const std::vector<std::size_t>& rare_levels = {}, const WaveCounts& waves = {},
               const Constraints& constraints = {});

  const InputCounts& input_counts() const { return inputs_; }
  std::size_t inputs() const { return inputs_.numbers + inputs_.levels; }
  /// Which inputs the first layer or the linear path reads, in the order of its weights.
  std::vector<std::size_t> inputs_of(const Layer& layer) const;
  /// For each level, its place among those that the first layer reads, or kNotRead.
  const std::vector<std::uint32_t>& level_places() const { return level_places_; }
  const std::vector<Layer>& layers() const { return layers_; }
  std::vector<std::size_t> hidden() const;
  /// A layer from the inputs straight to the leading outputs, which it adds to.
  const std::optional<Layer>& linear_path() const { return linear_path_; }
  /// There are none without a linear path.
  const std::optional<Waves>& waves() const { return waves_; }
  const Constraints& constraints() const { return constraints_; }
  const std::vector<MonotoneTerm>& monotone() const { return monotone_; }
  Activation activation() const { return activation_; }

  const Likelihood& likelihood() const { return likelihood_; }
  bool classifies() const { return std::holds_alternative<Categorical>(likelihood_); }
  /// The likelihood's. In the last layer they are followed by the gates of the monotone terms.
  const std::vector<Output>& outputs() const { return outputs_; }
  const std::vector<OwnParameter>& own_parameters() const { return own_parameters_; }
  std::size_t first_own_parameter() const { return layers_.back().end(); }

  std::size_t first_monotone_weight() const {
    if (waves_) return waves_->last.end();
    return linear_path_ ? linear_path_->end() : first_own_parameter() + own_parameters_.size();
  }
  std::size_t monotone_weights() const {
    return monotone_.empty() ? 0 : monotone_.back().weights_end();
  }
  std::size_t parameters() const { return first_monotone_weight() + monotone_weights(); }
  /// The multiply-adds of one row's forward pass.
  std::size_t row_cost() const;

 private:
  InputCounts inputs_;
  std::vector<std::uint32_t> level_places_;
  Activation activation_;
  Likelihood likelihood_;
  std::vector<Output> outputs_;
  std::vector<OwnParameter> own_parameters_;
  Constraints constraints_;
  std::vector<MonotoneTerm> monotone_;
  std::vector<Layer> layers_;
  std::optional<Layer> linear_path_;
  std::optional<Waves> waves_;
};

}  // namespace hfhr::models
