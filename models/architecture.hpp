#pragma once

#include <cstddef>
#include <vector>

#include "support/names.hpp"

namespace hfhr::models {

enum class Activation { kRelu, kTanh, kSilu };
inline constexpr support::Names<Activation, 3> kActivations{{"relu", "tanh", "silu"}};

enum class Likelihood { kGaussian, kStudentT, kHeteroscedastic, kCategorical };
inline constexpr support::Names<Likelihood, 4> kLikelihoods{
    {"gaussian", "student-t", "heteroscedastic", "categorical"}};

/// Where a layer stands among the parameters: weights[output][input], then biases[output].
struct Layer {
  std::size_t inputs = 0;
  std::size_t outputs = 0;
  std::size_t weights = 0;
  std::size_t biases = 0;
};

/// A network and its likelihood. The parameters are the layers', then the noise's.
class Architecture {
 public:
  /// `classes` counts only for the categorical likelihood.
  Architecture(std::size_t inputs, const std::vector<std::size_t>& hidden, Activation activation,
               Likelihood likelihood, std::size_t classes);

  const std::vector<Layer>& layers() const { return layers_; }
  std::vector<std::size_t> hidden() const;
  std::size_t inputs() const { return layers_.front().inputs; }
  std::size_t outputs() const { return layers_.back().outputs; }
  Activation activation() const { return activation_; }
  Likelihood likelihood() const { return likelihood_; }

  bool classifies() const { return likelihood_ == Likelihood::kCategorical; }
  /// Whether the noise is Student-t, with learned degrees of freedom.
  bool has_heavy_tails() const {
    return likelihood_ == Likelihood::kStudentT || has_varying_scale();
  }
  /// Whether a second output adds to the noise's log scale.
  bool has_varying_scale() const { return likelihood_ == Likelihood::kHeteroscedastic; }

  /// The positions of the noise's parameters; see likelihood.hpp.
  std::size_t log_scale() const { return layers_.back().biases + outputs(); }
  std::size_t log_tail() const { return log_scale() + 1; }
  std::size_t parameters() const {
    return log_scale() + (classifies() ? 0 : 1) + (has_heavy_tails() ? 1 : 0);
  }

 private:
  std::vector<Layer> layers_;
  Activation activation_;
  Likelihood likelihood_;
};

}  // namespace hfhr::models
