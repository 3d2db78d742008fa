#include "prediction/prediction_table.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <iterator>

#include "support/text.hpp"
#include "support/wording.hpp"

namespace hfhr::prediction {

using support::csv_cell;
using support::csv_number;

PredictionTable::PredictionTable(const features::Encoding& encoding, std::vector<double> quantiles,
                                 bool has_target, std::vector<double> below,
                                 std::vector<double> above)
    : quantiles_(std::move(quantiles)),
      below_(std::move(below)),
      above_(std::move(above)),
      has_target_(has_target) {
  for (const double level : quantiles_) {
    if (!(level >= 1e-6 && level <= 1 - 1e-6) || std::ranges::count(quantiles_, level) > 1) {
      throw input_error(
          "`--quantiles` cannot take {}. Give distinct levels from 0.000001 to 0.999999.", level);
    }
  }
  if (encoding.response.classifies()) {
    for (const std::string& label : encoding.response.classes) {
      class_cells_.push_back(csv_cell(label));
      names_.push_back("p_" + label);
    }
    names_.insert(names_.end(), {"entropy", "mutual_information"});
  } else {
    names_ = {"mean", "sd", "sd_epistemic", "sd_aleatoric"};
    for (const double level : quantiles_) names_.push_back(fmt::format("q{}", level));
  }
  for (const auto& [side, values] : {std::pair{"below", &below_}, std::pair{"above", &above_}}) {
    for (const double value : *values) {
      if (encoding.response.classifies())
        throw input_error(
            "{} is for a regression. The columns of a classifier are chances already.",
            option_named(side));
      if (!std::isfinite(value) || std::ranges::count(*values, value) > 1)
        throw input_error("{} cannot take {}. Give distinct numbers.", option_named(side), value);
      names_.push_back(fmt::format("p_{}_{}", side, value));
    }
  }
  if (has_target_) names_.emplace_back("log_density");
}

std::vector<double> PredictionTable::values(const Prediction& prediction) const {
  std::vector<double> values = prediction.probabilities;
  if (values.empty()) {
    values = {prediction.mean, prediction.sd(), prediction.sd_epistemic, prediction.sd_aleatoric};
    values.insert(values.end(), prediction.quantiles.begin(), prediction.quantiles.end());
    std::copy_n(prediction.chances.begin(), below_.size() + above_.size(),
                std::back_inserter(values));
  } else {
    values.insert(values.end(), {prediction.entropy, prediction.mutual_information});
  }
  if (has_target_) values.push_back(prediction.log_density);
  return values;
}

std::string PredictionTable::header(const std::vector<std::string>& kept_names) const {
  std::vector<std::string> own = names_;
  if (!class_cells_.empty()) own.insert(own.begin(), "prediction");
  std::string text = "row";
  for (const std::string& name : kept_names) {
    // A script that asks for one of our columns by name must get ours.
    const bool taken = name == "row" || std::ranges::count(own, name) > 0;
    text += ',' + csv_cell(taken ? "input_" + name : name);
  }
  for (const std::string& name : own) text += ',' + csv_cell(name);
  return text + '\n';
}

std::string PredictionTable::line(const Prediction& prediction,
                                  const std::vector<std::string>& kept_cells) const {
  std::string text = std::to_string(prediction.row + 1);
  for (const std::string& cell : kept_cells) text += ',' + csv_cell(cell);
  if (!class_cells_.empty()) text += ',' + class_cells_[prediction.likeliest_class()];
  for (const double value : values(prediction)) text += ',' + csv_number(value);
  return text + '\n';
}

std::string PredictionTable::outcomes_header(std::size_t count) {
  std::string text = "row";
  for (std::size_t i = 1; i <= count; ++i) text += fmt::format(",draw{}", i);
  return text + '\n';
}

std::string PredictionTable::outcomes_line(const Prediction& prediction) const {
  std::string text = std::to_string(prediction.row + 1);
  for (const double outcome : prediction.outcomes) {
    text += ',' + (class_cells_.empty() ? csv_number(outcome)
                                        : class_cells_[static_cast<std::size_t>(outcome)]);
  }
  return text + '\n';
}

void TablePredictor::add(const table::Table& part, const table::RowList* only) {
  const features::Response& response = predictor_.model().encoding.response;
  features::Dataset data = encoder_.encode(part, only != nullptr ? *only : table::all_rows(part));
  for (std::size_t& row : data.rows) row += part.first_row();
  const Request& request = request_ ? *request_ : request_.emplace(begin_(data.has_target));
  if (request.outcomes > 0) data.noise_keys = encoder_.noise_keys_of(part);
  const auto is_beyond = [&](double value) { return response.is_beyond_follow_up(value); };
  asks_beyond_ = std::ranges::any_of(request.below, is_beyond) ||
                 std::ranges::any_of(request.above, is_beyond);
  const auto watch = [&](const Prediction& prediction) {
    if (response.is_pressed(prediction.mean) && pressed_++ == 0)
      first_pressed_ = part.place(prediction.row - part.first_row());
    beyond_ +=
        is_beyond(prediction.mean) || std::ranges::any_of(prediction.quantiles, is_beyond) ? 1 : 0;
    sink_(prediction);
  };
  predictor_.run(data, request, watch, pool_);
}

Notes TablePredictor::finish() {
  const features::Response& response = predictor_.model().encoding.response;
  Notes notes = encoder_.finish();
  if (beyond_ > 0 || asks_beyond_) {
    notes.push_back(
        {"beyond-follow-up", kWarning,
         say("{} beyond the values that training could observe, from {} to {}. Out there the model "
             "can only go on with the shape of its tail.",
             beyond_ > 0
                 ? say("For {}, the mean or a quantile lies", table::count_of(beyond_, "row"))
                 : "A value whose chance was asked for lies",
             response.least_seen, response.most_seen),
         "Rely on chances and quantiles within that range.", response.name});
  }
  if (pressed_ == 0) return notes;
  notes.push_back({"bound-assumed", kWarning,
                   say("For {}, such as {}, the prediction is pressed against a bound that no "
                       "training row reached, and that was only assumed.",
                       table::count_of(pressed_, "row"), first_pressed_),
                   "If the target can cross it, train with `--likelihood heteroscedastic`.",
                   response.name});
  return notes;
}

Notes predict_table(const Predictor& predictor, const table::Table& table,
                    const TablePredictor::Begin& begin, const Predictor::Sink& sink,
                    support::ThreadPool& pool, const table::RowList* only) {
  TablePredictor whole(predictor, begin, sink, pool);
  whole.add(table, only);
  return whole.finish();
}

}  // namespace hfhr::prediction
