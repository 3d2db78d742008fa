#pragma once

#include "models/architecture.hpp"
#include "posterior/draws.hpp"
#include "table/encoding.hpp"

namespace hfhr::posterior {

/// All that prediction needs.
struct Model {
  models::Architecture architecture;
  table::Encoding encoding;
  Draws draws;
};

}  // namespace hfhr::posterior
