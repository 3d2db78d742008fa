#pragma once

#include <cstddef>
#include <filesystem>
#include <string_view>

#include "support/wording.hpp"

namespace hfhr::support {

/// The cores that this process may run on, or its quota of processor time if that is less.
std::size_t available_cores();

/// Throws InputError if `what` would not fit in memory. `remedy` is a whole sentence.
void require_memory(double bytes, std::string_view what, const Message& remedy);

/// Throws InputError if `folder` has less room than `bytes`.
void require_disk(const std::filesystem::path& folder, double bytes, const Message& remedy);

}  // namespace hfhr::support
