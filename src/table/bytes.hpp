#pragma once

#include <string>

namespace hfhr::table {

/// The content of gzip data; other bytes are returned as they are.
std::string unzip(std::string bytes, const std::string& source);

}  // namespace hfhr::table
