#pragma once

// Arrays and settings, between Python and C++.

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include <algorithm>

#include "fitting/options.hpp"

namespace hfhr::python {

namespace nb = nanobind;

template <class T>
using Values = nb::ndarray<const T, nb::ndim<1>, nb::c_contig, nb::device::cpu>;

template <class T>
std::span<const T> span_of(const Values<T>& values) {
  return {values.data(), values.size()};
}

template <class T>
nb::object to_array(std::vector<T> values) {
  auto* const held = new std::vector<T>(std::move(values));
  const nb::capsule owner(
      held, [](void* memory) noexcept { delete static_cast<std::vector<T>*>(memory); });
  return nb::cast(nb::ndarray<nb::numpy, T>(held->data(), {held->size()}, owner));
}

inline Settings to_settings(const nb::dict& given, const Spelling& spelling) {
  Settings settings;
  for (const fitting::Option& option : fitting::options()) {
    std::string key = option.name;
    std::ranges::replace(key, '-', '_');
    if (!given.contains(key.c_str())) continue;
    const nb::object value = given[key.c_str()];
    if (std::visit([&](auto member) { return nb::try_cast(value, settings.*member); },
                   option.field))
      continue;
    throw InputError(option_named(option.name).worded(spelling) + " cannot be " +
                     nb::repr(value).c_str() + ". See the help for the values that it takes.");
  }
  return settings;
}

}  // namespace hfhr::python
