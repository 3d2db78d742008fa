#pragma once

// What a likelihood tells the rest of the program about itself.

#include <string>

namespace hfhr::models {

/// One output of the network.
struct Output {
  enum class Role {
    kPrediction,  ///< a mean or a class's logit: what the warm start fits
    kModifier,    ///< may well depend on the inputs, and has a linear path too
    kDetail       ///< near constant unless the rows say otherwise
  };

  std::string name;
  Role role = Role::kPrediction;
  /// The adaptive prior's guess at how much the inputs move it.
  double variation = 1;
  /// The mean and standard deviation of its bias under the adaptive prior.
  double centre = 0;
  double spread = 1;
};

/// A parameter that is no weight of the network. Its prior is N(0, variance).
struct OwnParameter {
  std::string name;
  double variance = 1;
  bool is_warm_started = true;
};

}  // namespace hfhr::models
