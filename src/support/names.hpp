#pragma once

#include <algorithm>
#include <array>
#include <string>
#include <string_view>

#include "hfhr/error.hpp"

namespace hfhr::support {

/// What users call the values of an enumeration, in the order of its values.
template <class Enum, std::size_t Count>
struct Names {
  std::array<std::string_view, Count> names;

  std::string operator()(Enum value) const {
    return std::string(names.at(static_cast<std::size_t>(value)));
  }

  Enum operator()(std::string_view name) const {
    const auto found = std::ranges::find(names, name);
    if (found == names.end()) throw InputError("the name '" + std::string(name) + "' is unknown");
    return static_cast<Enum>(found - names.begin());
  }
};

}  // namespace hfhr::support
