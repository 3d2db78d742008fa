// Reads the fields of a stored encoding. Each function throws InputError for one that is not valid.
#pragma once

#include <nlohmann/json.hpp>

#include "support/curve.hpp"
#include "support/names.hpp"
#include "table/limits.hpp"

namespace hfhr::features::stored {

using Json = nlohmann::json;

inline constexpr std::size_t kMostKnots = 10'000;

[[noreturn]] void refuse(std::string_view cause);
void require(bool holds, std::string_view key);

const Json& member(const Json& object, const char* key);
const Json& list(const Json& object, const char* key, std::size_t fewest, std::size_t most);
bool flag(const Json& object, const char* key);
std::string text(const Json& object, const char* key);
/// A text that could stand in a message.
std::string name(const Json& object, const char* key);
std::vector<std::string> distinct_names(const Json& object, const char* key, std::size_t fewest,
                                        std::size_t most);

double number(const Json& object, const char* key, double above = -2 * table::kMaxMagnitude);
/// JSON has no infinity, and null stands for it.
double number_or(double if_null, const Json& object, const char* key);
std::vector<double> numbers(const Json& object, const char* key, std::size_t fewest,
                            std::size_t most);
bool increases(const std::vector<double>& values);

support::Curve curve(const Json& json);
inline Json of_curve(const support::Curve& one) { return {{"x", one.x}, {"y", one.y}}; }

template <class Enum, std::size_t Count>
Enum choice(const Json& object, const char* key, const support::Names<Enum, Count>& names) {
  require(std::ranges::count(names.names, text(object, key)) > 0, key);
  return names(text(object, key));
}

}  // namespace hfhr::features::stored
