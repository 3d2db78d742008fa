#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <nlohmann/json.hpp>
#include <numeric>
#include <unordered_set>

#include "features/encoding.hpp"
#include "models/likelihoods/mixture.hpp"
#include "support/wording.hpp"
#include "table/labels.hpp"
#include "table/limits.hpp"
#include "table/words.hpp"

namespace hfhr::features {
namespace {

using namespace table;

using Json = nlohmann::json;
using Names = std::vector<std::string>;

constexpr int kVersion = 2;
constexpr int kDeepestNesting = 8;
constexpr std::size_t kMostKnots = 10'000;

// In the order of their enumerations.
constexpr std::array<std::string_view, 2> kTasks = {"classification", "regression"};
constexpr std::array<std::string_view, 3> kKinds = {"number", "category", "date"};
constexpr std::array<std::string_view, 3> kClocks = {"any", "two-parts", "full"};
constexpr std::array<std::string_view, 3> kOrders = {"unknown", "day-first", "month-first"};

Json store(const support::Curve& curve) { return {{"x", curve.x}, {"y", curve.y}}; }

// JSON has no infinity, and null stands for it.
Json store(const models::TargetShape& shape) {
  return {{"warp", shape.warp.empty() ? Json() : store(shape.warp)},
          {"step", shape.step},
          {"least", shape.least},
          {"most", shape.most},
          {"heaps", shape.heaps}};
}

Json store(const Reading& reading) {
  return {{"duration", reading.is_duration},
          {"guesses_codes", reading.guesses_codes},
          {"codes", reading.codes},
          {"clock", kClocks[static_cast<std::size_t>(reading.clock)]}};
}

Json store(const ColumnEncoding& column) {
  Json json = {{"name", column.name},
               {"kind", kKinds[static_cast<std::size_t>(column.kind)]},
               {"missing_indicator", column.missing_indicator}};
  if (column.kind == ColumnKind::kCategory) {
    json["levels"] = column.levels;
    json["shares"] = column.shares;
    json["pooled"] = column.pooled;
    json["looked_up"] = column.looked_up;
    return json;
  }
  json["centre"] = column.centre;
  json["scale"] = column.scale;
  json["typical"] = column.typical;
  json["least"] = column.least;
  json["most"] = column.most;
  json["curves"] = Json::array();
  for (const support::Curve& curve : column.curves) json["curves"].push_back(store(curve));
  if (column.kind == ColumnKind::kNumber) {
    json["percent"] = column.percent;
    json["reading"] = store(column.reading);
    return json;
  }
  json["order"] = kOrders[static_cast<std::size_t>(column.date_order)];
  json["cycles"] = Json::array();
  for (const Cycle& cycle : column.cycles) {
    json["cycles"].push_back({{"name", cycle.name}, {"days", cycle.days}});
  }
  return json;
}

[[noreturn]] void refuse(std::string_view cause) {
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
  return object[key].get<bool>();
}

double number(const Json& object, const char* key, double above = -2 * kMaxMagnitude) {
  require(member(object, key).is_number(), key);
  const auto value = object[key].get<double>();
  require(value > above && value < 2 * kMaxMagnitude, key);
  return value;
}

std::vector<double> numbers(const Json& object, const char* key, std::size_t fewest,
                            std::size_t most) {
  std::vector<double> values;
  for (const Json& item : list(object, key, fewest, most)) {
    require(item.is_number() && std::abs(item.get<double>()) < 2 * kMaxMagnitude, key);
    values.push_back(item.get<double>());
  }
  return values;
}

bool increases(const std::vector<double>& values) {
  return std::ranges::adjacent_find(values, std::greater_equal()) == values.end();
}

support::Curve load_curve(const Json& json) {
  support::Curve curve{numbers(json, "x", 2, kMostKnots)};
  curve.y = numbers(json, "y", curve.x.size(), curve.x.size());
  require(increases(curve.x), "x");
  return curve;
}

void load_shape(const Json& json, models::TargetShape& shape) {
  if (!member(json, "warp").is_null()) shape.warp = load_curve(json["warp"]);
  require(increases(shape.warp.y), "warp");
  shape.step = number(json, "step");
  require(shape.step >= 0, "step");
  if (!member(json, "least").is_null()) shape.least = number(json, "least");
  if (!member(json, "most").is_null()) shape.most = number(json, "most", shape.least);
  shape.heaps = numbers(json, "heaps", 0, models::Mixture::kMostHeaps);
  require(increases(shape.heaps), "heaps");
}

void load_values(const Json& json, ColumnEncoding& column) {
  column.typical = numbers(json, "typical", 1, kMostKnots);
  column.least = number(json, "least");
  column.most = number(json, "most", column.least);
  for (const Json& curve : list(json, "curves", 0, kMostKnots)) {
    column.curves.push_back(load_curve(curve));
    require(std::ranges::all_of(column.curves.back().y, [](double y) { return std::abs(y) < 1e6; }),
            "y");
  }
}

std::string as_name(const Json& json, const char* key) {
  require(json.is_string(), key);
  auto name = json.get<std::string>();
  require(!name.empty() && name == tidy(name), key);
  return name;
}

template <typename Key>
Names distinct_names(const Json& array, const char* key, Key identity) {
  Names names;
  std::unordered_set<std::string> seen;
  for (const Json& item : array) {
    names.push_back(as_name(item, key));
    require(seen.insert(identity(names.back())).second, key);
  }
  return names;
}

template <typename Enum, std::size_t Count>
Enum choice(const Json& object, const char* key, const std::array<std::string_view, Count>& words) {
  const auto found = std::ranges::find(words, as_name(member(object, key), key));
  require(found != words.end(), key);
  return static_cast<Enum>(found - words.begin());
}

Reading load_reading(const Json& object, const char* key) {
  if (!object.contains(key)) return {};
  const Json& json = object[key];
  return {flag(json, "duration"), flag(json, "guesses_codes"),
          numbers(json, "codes", 0, kMaxFileBytes),
          json.contains("clock") ? choice<ClockForm>(json, "clock", kClocks) : ClockForm::kBoth};
}

void load_levels(const Json& json, ColumnEncoding& column) {
  column.levels = distinct_names(list(json, "levels", 1, kMaxLookedUpLevels), "levels", label_key);
  column.pooled = flag(json, "pooled");
  for (const Json& share : list(json, "shares", column.levels.size(), column.levels.size())) {
    require(share.is_number() && share.get<double>() > 0, "shares");
    column.shares.push_back(share.get<double>());
  }
  const double total = std::accumulate(column.shares.begin(), column.shares.end(), 0.0);
  require(column.pooled ? total < 1 : std::abs(total - 1) < 1e-9, "shares");
  require(column.levels.size() > 1 || column.pooled || column.missing_indicator, "levels");
}

ColumnEncoding load_column(const Json& json, double version) {
  ColumnEncoding column;
  column.name = as_name(member(json, "name"), "name");
  column.kind = choice<ColumnKind>(json, "kind", kKinds);
  column.missing_indicator = flag(json, "missing_indicator");
  if (column.kind == ColumnKind::kCategory) {
    load_levels(json, column);
    column.looked_up = version > 1 && flag(json, "looked_up");
    return column;
  }
  column.centre = number(json, "centre");
  column.scale = number(json, "scale", 0);
  if (version > 1) load_values(json, column);
  if (column.kind == ColumnKind::kNumber) {
    column.percent = flag(json, "percent");
    column.reading = load_reading(json, "reading");
    return column;
  }
  column.date_order = choice<DateOrder>(json, "order", kOrders);
  for (const Json& cycle : list(json, "cycles", 0, 3)) {
    column.cycles.push_back({as_name(member(cycle, "name"), "cycles"), number(cycle, "days", 0)});
  }
  return column;
}

Json parse_json(const std::string& text) {
  const auto check_depth = [](int depth, Json::parse_event_t /*event*/, Json& /*parsed*/) {
    if (depth > kDeepestNesting) refuse("it is nested too deeply");
    return true;
  };
  Json json = Json::parse(text, check_depth, /*allow_exceptions=*/false);
  if (json.is_discarded()) refuse("it is not JSON");
  return json;
}

}  // namespace

std::string serialise(const Encoding& encoding) {
  Json columns = Json::array();
  for (const ColumnEncoding& column : encoding.columns) columns.push_back(store(column));
  return Json{{"version", kVersion},
              {"task", kTasks[static_cast<std::size_t>(encoding.task)]},
              {"target", encoding.target},
              {"classes", encoding.classes},
              {"target_centre", encoding.target_shape.centre},
              {"target_scale", encoding.target_shape.scale},
              {"target_shape", store(encoding.target_shape)},
              {"target_reading", store(encoding.target_reading)},
              {"missing_marks", encoding.missing_marks},
              {"stored_cells", encoding.reads_stored_cells},
              {"training_names", encoding.training_names},
              {"columns", std::move(columns)}}
      .dump(-1, ' ', false, Json::error_handler_t::replace);
}

Encoding parse_encoding(const std::string& json) {
  const Json root = parse_json(json);
  const double version = number(root, "version", 0);
  if (version > kVersion) {
    throw InputError("the model's encoding was written by a newer hfhr. Upgrade to read it.");
  }
  require(version == std::floor(version), "version");

  Encoding encoding;
  encoding.doubts_unknown_cells = version > 1;
  encoding.reads_stored_cells = root.contains("stored_cells") && flag(root, "stored_cells");
  encoding.task = choice<Task>(root, "task", kTasks);
  const bool classifies = encoding.task == Task::kClassification;
  encoding.target = as_name(member(root, "target"), "target");
  encoding.classes =
      distinct_names(list(root, "classes", classifies ? 2 : 0, classifies ? kMaxClasses : 0),
                     "classes", label_key);
  encoding.target_shape.centre = number(root, "target_centre");
  encoding.target_shape.scale = number(root, "target_scale", 0);
  if (version > 1) load_shape(member(root, "target_shape"), encoding.target_shape);
  require(!classifies || encoding.target_shape.centre == 0, "target_centre");
  require(!classifies || encoding.target_shape.scale == 1, "target_scale");
  require(!classifies || encoding.target_shape == models::TargetShape(), "target_shape");
  encoding.target_reading = load_reading(root, "target_reading");
  if (root.contains("missing_marks")) {
    for (const Json& mark : list(root, "missing_marks", 0, kMaxColumns)) {
      require(mark.is_string(), "missing_marks");
      encoding.missing_marks.push_back(mark.get<std::string>());
    }
  }
  encoding.training_names = distinct_names(list(root, "training_names", 2, kMaxColumns),
                                           "training_names", std::identity());

  std::unordered_set<std::string> unused(encoding.training_names.begin(),
                                         encoding.training_names.end());
  require(unused.erase(encoding.target) == 1, "target");
  for (const Json& column : list(root, "columns", 1, kMaxColumns)) {
    encoding.columns.push_back(load_column(column, version));
    require(unused.erase(encoding.columns.back().name) == 1, "columns");
  }
  return encoding;
}

}  // namespace hfhr::features
