#include "legacy/models/encoding.hpp"

#include <algorithm>
#include <nlohmann/json.hpp>

namespace hfhr::legacy {
namespace {

using Json = nlohmann::json;

// What is damaged is left as it is, and is refused when it is read.
Json& add_keys(Json& object, const Json& keys) {
  if (object.is_object()) object.insert(keys.begin(), keys.end());
  return object;
}

// Under a warped target, a column with curves and a long tail was followed only as far as its bulk.
double reach_of(const Json& column, bool is_warped) {
  const auto number = [&](const char* key) {
    return column.contains(key) && column[key].is_number() ? column[key].get<double>() : NAN;
  };
  const double tail =
      std::max(number("most") - number("centre"), number("centre") - number("least"));
  return is_warped && !column.value("curves", Json()).empty() && tail > 5 * number("scale") ? 3
                                                                                            : 20;
}

// Only each column's range is known.
void add_bounds(const Json& column, std::size_t index, Json& domain) {
  const auto has = [&](const char* key) { return column.contains(key) && column[key].is_number(); };
  if (!has("least") || !has("most")) return;
  const double least = column["least"];
  const double most = column["most"];
  domain.push_back({{"columns", {index}},
                    {"weights", {1}},
                    {"least", least},
                    {"most", most},
                    {"low", least - 0.2 * (most - least)},
                    {"high", most + 0.2 * (most - least)},
                    {"values", 0},
                    {"hole", Json::array()},
                    {"given", Json::array()}});
}

}  // namespace

void upgrade_encoding(Json& root) {
  const double version = root["version"];
  if (version > 3) return;
  const Json reading{{"duration", false}, {"guesses_codes", false}, {"codes", Json::array()},
                     {"clock", "any"},    {"decimal_comma", false}, {"limits", false},
                     {"signs", 0}};
  const Json shape{{"warp", nullptr},        {"step", 0},
                   {"least", nullptr},       {"most", nullptr},
                   {"heaps", Json::array()}, {"least_seen", nullptr},
                   {"most_seen", nullptr}};
  add_keys(root, {{"doubts_unknown_cells", version > 1},
                  {"stored_cells", false},
                  {"callers_classes", ""},
                  {"unlearned", Json::object()},
                  {"event", ""},
                  {"event_label", ""},
                  {"exposure", ""},
                  {"usual_rate", 1},
                  {"censored_below", false},
                  {"censored_above", false},
                  {"missing_marks", Json::array()},
                  {"target_reading", reading},
                  {"target_shape", shape}});
  add_keys(root["target_reading"], reading);
  add_keys(root["target_shape"], shape);
  const Json& warp = root["target_shape"].is_object() ? root["target_shape"]["warp"] : Json();
  const Json no_name = "";
  const bool is_warped = !warp.is_null() || root["exposure"] != no_name;
  root["domain"] = Json::array();
  std::size_t index = 0;
  for (Json& column : root["columns"]) {
    add_bounds(column, index++, root["domain"]);
    if (!column.is_object()) continue;
    add_keys(column, {{"reading", reading},
                      {"reach", reach_of(column, is_warped)},
                      {"absences", false},
                      {"units_in_a_day", 0},
                      {"knows_zones", false},
                      {"zone", nullptr},
                      {"clocks", Json::array()},
                      {"parts", {0, 0, 0, 0}},
                      {"century_ends", nullptr},
                      {"log_floor", 0},
                      {"logged", false}});
    add_keys(column["reading"], reading);
    if (version == 1)
      add_keys(column, {{"looked_up", false},
                        {"typical", {0}},
                        {"least", nullptr},
                        {"most", nullptr},
                        {"curves", Json::array()}});
  }
}

}  // namespace hfhr::legacy
