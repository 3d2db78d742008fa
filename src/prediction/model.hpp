#pragma once

#include "features/encoding.hpp"
#include "models/architecture.hpp"
#include "prediction/draws.hpp"

namespace hfhr::prediction {

/// All that prediction needs.
struct Model {
  models::Architecture architecture;
  features::Encoding encoding;
  Draws draws;
};

}  // namespace hfhr::prediction
