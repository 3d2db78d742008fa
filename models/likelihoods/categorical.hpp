#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "models/likelihoods/parts.hpp"

namespace hfhr::models {

/// Classes, whose probabilities are the softmax of the outputs.
struct Categorical {
  std::size_t classes = 2;

  static std::string name() { return "categorical"; }
  std::vector<Output> outputs() const {
    return std::vector<Output>(classes, {.name = "logit", .spread = 2});
  }
  static std::vector<OwnParameter> parameters() { return {}; }
};

}  // namespace hfhr::models
