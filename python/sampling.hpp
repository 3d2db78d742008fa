#pragma once

#include <nanobind/nanobind.h>

namespace hfhr::python {

/// What `hfhr.sample` and `hfhr.torch` need.
void define_sampling(nanobind::module_& module);

}  // namespace hfhr::python
