#include "features/response.hpp"

#include "features/stored.hpp"
#include "table/labels.hpp"
#include "table/marks.hpp"

namespace hfhr::features {

using namespace table;

namespace {

bool was_observed(const ColumnView& events, std::size_t row, const std::string& label) {
  const Cell cell = events[row];
  if (!label.empty() && !cell.is_missing())
    return label_key(spelling_of(events, row), events.column.decimal) == label_key(label);
  if (cell.value() == 0 || cell.value() == 1) return cell.value() == 1;
  const std::string text = cell.is_word() ? events.text(row) : "";
  if (spells(text, "true") || spells(text, "yes")) return true;
  if (spells(text, "false") || spells(text, "no")) return false;
  throw input_error(
      "{}: {}. Give 1 or true where the target was observed, and 0 or false where its true value "
      "lies above it.<< Or name the cell that means observed, as in `--event {}=dead`.||>>",
      events.locate(row),
      cell.is_missing() ? "the event is missing" : events.shown(row) + " cannot be an event",
      events.name());
}

double exposure_at(const models::TargetKind& kind, const ColumnView& cells, std::size_t row) {
  const Cell cell = cells[row];
  const char* const remedy = kind.refuse_exposure(cells.column.holds_days ? NAN : cell.value());
  if (remedy == nullptr) return cell.value();
  throw input_error("{}: {}. {}", cells.locate(row),
                    cell.is_missing() ? say("the {} is missing", kind.option)
                                      : say("{} cannot be the {}", cells.shown(row), kind.option),
                    remedy);
}

}  // namespace

std::string Response::likelihood() const {
  if (classifies()) return models::Categorical::name();
  return exposure ? exposure.kind->likelihood(shape) : "";
}

models::Censoring Response::limit_at(const ColumnView& cells, std::size_t row) const {
  using enum models::Censoring;
  if (!numbers.keeps_limits || !cells[row].is_word()) return kNone;
  const Marked mark = read_marked(cells.text(row), cells.column.decimal);
  if (mark.kind != Mark::kLimit) return kNone;
  if (mark.is_below) return mark.includes_limit ? kAtMost : kBelow;
  return mark.includes_limit ? kAtLeast : kAbove;
}

models::Censoring Response::censoring_at(const Table& table, const Columns& columns,
                                         std::size_t row) const {
  const ColumnView cells{table, columns.target.value_or(0)};
  const models::Censoring limit = limit_at(cells, row);
  if (!columns.event || was_observed({table, *columns.event}, row, event_label)) return limit;
  if (side_of(limit) < 0) {
    throw input_error(
        "{}: {} says that the value lies below a limit, and the row's event that it lies above. "
        "Correct one of them.",
        cells.locate(row), cells.shown(row));
  }
  return limit == models::Censoring::kNone ? models::Censoring::kAbove : limit;
}

void Response::read(const Table& table, const Columns& columns, Dataset& data, Tally& tally) const {
  const std::optional<std::size_t> column = columns.target;
  if (is_censored()) data.censoring.assign(data.rows.size(), models::Censoring::kNone);
  for (std::size_t i = 0; columns.exposure && i < data.rows.size(); ++i)
    data.exposures.push_back(exposure_at(*exposure.kind, {table, *columns.exposure}, data.rows[i]));
  if (column && !columns.event && !event_name.empty()) {
    tally.column("event-absent", kWarning, event_name, "There is no column",
                 ", so each target is scored as if it had been observed");
  }
  data.observed.assign(data.rows.size(), NAN);
  data.has_target = column.has_value();
  const LabelIndex index(classes);
  for (std::size_t i = 0; column && i < data.rows.size(); ++i) {
    const ColumnView cells{table, *column};
    const std::size_t row = data.rows[i];
    // In new rows the target is only scored, so a formula without a result is as good as none.
    if (cells[row].flaw() != Flaw::kNone) continue;
    if (!classifies()) {
      const double value = data.observed[i] = numbers.read(cells, row, tally);
      if (std::isnan(value)) continue;
      if (is_censored()) data.censoring[i] = censoring_at(table, columns, row);
      if (const char* remedy =
              exposure ? exposure.kind->refuse_target(value, data.exposures[i]) : nullptr) {
        throw input_error("{}: {} cannot be a target with {}. {}", cells.locate(row),
                          cells.shown(row), exposure.option(), remedy);
      }
      if (side_of(data.censoring_of(i)) == 0 && !shape.admits(value))
        tally.cell("target-unexpected", cells, row, "target",
                   "that the model assumed could not occur");
      continue;
    }
    // A file's NA is a class if a table in memory taught the model so.
    const std::size_t found =
        index.find(cells[row].is_missing() ? tidy(cells.text(row)) : spelling_of(cells, row),
                   cells.column.decimal);
    if (found != kNoLabel) {
      data.observed[i] = static_cast<double>(found);
    } else if (!cells[row].is_missing()) {
      tally.cell("class-unseen", cells, row, "row",
                 say("whose class is none of {} and cannot be scored", quote_list(classes)));
    }
  }
  encode(data);
}

double row_weight_at(const ColumnView& cells, std::size_t row) {
  constexpr double kLargest = 1e9;
  const Cell cell = cells[row];
  if (cell.is_number() && cell.value() >= 0 && cell.value() <= kLargest) return cell.value();
  throw input_error(
      "{}: {}. Give each row a weight from 0 to {:.0e}, where 0 leaves the row out.",
      cells.locate(row),
      cell.is_missing() ? "the weight is missing" : cells.shown(row) + " cannot be a weight",
      kLargest);
}

void Response::read_weights(const Table& table, Dataset& data) const {
  if (weights_name.empty()) return;
  auto found = std::ranges::find(table.names(), weights_name);
  if (found == table.names().end())
    found = std::ranges::find(table.names(), fold(weights_name), fold);
  if (found == table.names().end()) {
    data.notices.push_back({"weights-absent",
                            kInfo,
                            say("{} has no column {}, so each of its rows has the weight 1.",
                                quote_path(table.source()), quote(weights_name)),
                            {},
                            weights_name});
    return;
  }
  const ColumnView cells{table, static_cast<std::size_t>(found - table.names().begin())};
  for (std::size_t i = 0; i < data.size(); ++i) {
    if (!std::isnan(data.observed[i]) || cells[data.rows[i]].is_number())
      data.y[i].weight = static_cast<float>(weight_factor * row_weight_at(cells, data.rows[i]));
  }
}

void Response::encode(Dataset& data) const {
  data.y.resize(data.observed.size());
  for (std::size_t row = 0; row < data.size(); ++row) {
    const float weight = data.y[row].weight;
    data.y[row] = shape.target_of(data.observed[row], data.censoring_of(row));
    if (!data.exposures.empty())
      data.y[row].exposure = static_cast<float>(usual_rate * data.exposures[row]);
    data.y[row].weight = weight;
  }
}

void Response::refuse_to_part_by(const std::string& column) const {
  if (fold(column) != fold(name) && fold(column) != fold(event_name)) return;
  throw input_error(
      "`--by` cannot be {}: rows that are picked by their outcome mislead, even with a right "
      "model. Name a column that is known beforehand.",
      quote(column));
}

bool Response::is_pressed(double mean) const {
  if (exposure || is_censored_below) return false;
  // An infinite bound makes the middle infinite too.
  return (shape.least < least_seen && mean < (shape.least + least_seen) / 2) ||
         (shape.most > most_seen && mean > (shape.most + most_seen) / 2);
}

void Response::store(nlohmann::json& root) const {
  root.update({{"task", task()},
               {"target", name},
               {"classes", classes},
               {"callers_classes", callers_classes},
               {"target_reading", numbers.store()},
               {"target_centre", shape.centre},
               {"target_scale", shape.scale},
               {"event", event_name},
               {"weights", weights_name},
               {"event_label", event_label},
               {"usual_rate", usual_rate},
               {"censored_below", is_censored_below},
               {"censored_above", is_censored_above}});
  for (const models::TargetKind* kind : models::target_kinds())
    root[std::string(kind->option)] = kind == exposure.kind ? exposure.name : "";
  root["target_shape"] = {
      {"warp", shape.warp.empty() ? nlohmann::json() : stored::of_curve(shape.warp)},
      {"step", shape.step},
      {"least", shape.least},
      {"most", shape.most},
      {"heaps", shape.heaps},
      {"least_seen", least_seen},
      {"most_seen", most_seen}};
}

Response Response::load(const nlohmann::json& root) {
  using namespace stored;
  const bool has_classes = text(root, "task") == "classification";
  require(has_classes || text(root, "task") == "regression", "task");
  const Json& json = member(root, "target_shape");
  Response response{
      stored::name(root, "target"),
      distinct_names(root, "classes", has_classes ? 2 : 0, has_classes ? kMaxClasses : 0),
      text(root, "callers_classes"),
      NumberReader::load(member(root, "target_reading")),
      {number(root, "target_centre"), number(root, "target_scale", 0),
       member(json, "warp").is_null() ? support::Curve() : curve(json["warp"]),
       number(json, "step"), number_or(-HUGE_VAL, json, "least"), number_or(HUGE_VAL, json, "most"),
       stored::numbers(json, "heaps", 0, models::Mixture::kMostHeaps)},
      number_or(-HUGE_VAL, json, "least_seen"),
      number_or(HUGE_VAL, json, "most_seen"),
      text(root, "event"),
      text(root, "event_label"),
      {},
      number(root, "usual_rate", 0),
      flag(root, "censored_below"),
      flag(root, "censored_above")};
  for (const models::TargetKind* kind : models::target_kinds()) {
    const std::string key(kind->option);
    if (root.contains(key) && !text(root, key.c_str()).empty())
      response.exposure = {kind, root[key]};
  }
  if (root.contains("weights")) response.weights_name = text(root, "weights");
  const models::TargetShape& shape = response.shape;
  require(increases(shape.warp.y) && increases(shape.heaps) && shape.step >= 0 &&
              shape.least <= shape.most && (!has_classes || shape == models::TargetShape()),
          "target_shape");
  return response;
}

}  // namespace hfhr::features
