#pragma once

#include <nlohmann/json.hpp>
#include <string>

namespace hfhr::report {

using Json = nlohmann::ordered_json;

/// A number that is not finite becomes null.
inline std::string to_file_text(const Json& json) {
  return json.dump(2, ' ', false, Json::error_handler_t::replace) + '\n';
}

}  // namespace hfhr::report
