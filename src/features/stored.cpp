#include "features/stored.hpp"

#include <set>

#include "support/wording.hpp"
#include "table/words.hpp"

namespace hfhr::features::stored {
namespace {

std::string as_name(const Json& json, const char* key) {
  require(json.is_string() && !json.get<std::string>().empty() &&
              json == table::tidy(json.get<std::string>()),
          key);
  return json;
}

double as_number(const Json& json, const char* key) {
  require(json.is_number() && std::abs(json.get<double>()) < 2 * table::kMaxMagnitude, key);
  return json;
}

}  // namespace

void refuse(std::string_view cause) {
  throw input_error("the model's stored encoding is damaged: {}. Restore the file, or train again.",
                    cause);
}

void require(bool holds, std::string_view key) {
  if (!holds) refuse(fmt::format("'{}' is missing or not valid", key));
}

const Json& member(const Json& object, const char* key) {
  require(object.is_object() && object.contains(key), key);
  return object[key];
}

const Json& list(const Json& object, const char* key, std::size_t fewest, std::size_t most) {
  const Json& json = member(object, key);
  require(json.is_array() && json.size() >= fewest && json.size() <= most, key);
  return json;
}

bool flag(const Json& object, const char* key) {
  require(member(object, key).is_boolean(), key);
  return object[key];
}

std::string text(const Json& object, const char* key) {
  require(member(object, key).is_string(), key);
  return object[key];
}

std::string name(const Json& object, const char* key) { return as_name(member(object, key), key); }

std::vector<std::string> distinct_names(const Json& object, const char* key, std::size_t fewest,
                                        std::size_t most) {
  std::vector<std::string> names;
  for (const Json& item : list(object, key, fewest, most)) names.push_back(as_name(item, key));
  require(std::set(names.begin(), names.end()).size() == names.size(), key);
  return names;
}

double number(const Json& object, const char* key, double above) {
  const double value = as_number(member(object, key), key);
  require(value > above, key);
  return value;
}

double number_or(double if_null, const Json& object, const char* key) {
  return member(object, key).is_null() ? if_null : number(object, key);
}

std::vector<double> numbers(const Json& object, const char* key, std::size_t fewest,
                            std::size_t most) {
  std::vector<double> values;
  for (const Json& item : list(object, key, fewest, most)) values.push_back(as_number(item, key));
  return values;
}

bool increases(const std::vector<double>& values) {
  return std::ranges::adjacent_find(values, std::greater_equal()) == values.end();
}

support::Curve curve(const Json& json) {
  support::Curve loaded{numbers(json, "x", 2, kMostKnots)};
  loaded.y = numbers(json, "y", loaded.x.size(), loaded.x.size());
  require(increases(loaded.x), "x");
  return loaded;
}

}  // namespace hfhr::features::stored
