#include "prediction/prediction_table.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "support/text.hpp"
#include "support/wording.hpp"

namespace hfhr::prediction {

using support::csv_cell;
using support::csv_number;

PredictionTable::PredictionTable(const features::Encoding& encoding, std::vector<double> quantiles,
                                 bool has_target)
    : quantiles_(std::move(quantiles)), has_target_(has_target) {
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
  if (has_target_) names_.emplace_back("log_density");
}

std::vector<double> PredictionTable::values(const Prediction& prediction) const {
  std::vector<double> values = prediction.probabilities;
  if (values.empty()) {
    values = {prediction.mean, prediction.sd(), prediction.sd_epistemic, prediction.sd_aleatoric};
    values.insert(values.end(), prediction.quantiles.begin(), prediction.quantiles.end());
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

Notes predict_table(const Predictor& predictor, const table::Table& table,
                    const std::function<Request(bool has_target)>& begin,
                    const Predictor::Sink& sink, support::ThreadPool& pool) {
  const features::Encoding& encoding = predictor.model().encoding;
  features::Dataset data = features::encode(encoding, table, table::all_rows(table));
  const Request request = begin(data.has_target);
  if (request.outcomes > 0) data.noise_keys = features::noise_keys_of(encoding, table);
  std::vector<std::size_t> pressed;
  const auto watch = [&](const Prediction& prediction) {
    if (encoding.response.is_pressed(prediction.mean)) pressed.push_back(prediction.row);
    sink(prediction);
  };
  predictor.run(data, request, watch, pool);
  if (pressed.empty()) return data.notices;
  data.notices.push_back({"bound-assumed", kWarning,
                          say("For {}, such as {}, the prediction is pressed against a bound that "
                              "no training row reached, and that was only assumed.",
                              table::count_of(pressed.size(), "row"), table.place(pressed[0])),
                          "If the target can cross it, train with `--likelihood heteroscedastic`.",
                          encoding.response.name});
  return data.notices;
}

}  // namespace hfhr::prediction
