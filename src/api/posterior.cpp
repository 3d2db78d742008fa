#include "hfhr/posterior.hpp"

#include <algorithm>
#include <mutex>

#include "prediction/prediction_table.hpp"
#include "run/train.hpp"
#include "store/store.hpp"
#include "support/machine.hpp"
#include "support/text.hpp"

namespace hfhr {

const std::vector<double>& Predictions::operator[](const std::string& name) const {
  const auto found = std::ranges::find(names, name);
  if (found == names.end())
    throw InputError("the predictions have no column '" + name + "'." +
                     support::did_you_mean(name, names));
  return columns[static_cast<std::size_t>(found - names.begin())];
}

class Posterior::State {
 public:
  explicit State(const std::filesystem::path& path) : model_(store::read_posterior(path)) {}

  const features::Encoding& encoding() const { return model_.encoding; }

  Predictions predict(const table::Table& table, const std::vector<double>& quantiles) {
    const features::Dataset data = features::encode(encoding(), table, fitting::all_rows(table));
    const prediction::PredictionTable columns(encoding(), quantiles, data.has_target);
    Predictions predictions{columns.names(),
                            std::vector<std::vector<double>>(columns.names().size())};
    const std::lock_guard lock(mutex_);  // One call uses every core, so calls take turns.
    predictor_.run(data, columns.request(), [&](const prediction::Prediction& prediction) {
      const std::vector<double> values = columns.values(prediction);
      for (std::size_t i = 0; i < values.size(); ++i) predictions.columns[i].push_back(values[i]);
      if (model_.architecture.classifies())
        predictions.labels.push_back(encoding().classes[prediction.likeliest_class()]);
    });
    return predictions;
  }

 private:
  prediction::Model model_;
  support::ThreadPool pool_{support::available_cores()};
  prediction::Predictor predictor_{model_, pool_};
  std::mutex mutex_;
};

Posterior::Posterior(const std::filesystem::path& path) : state_(std::make_shared<State>(path)) {}

std::vector<std::string> Posterior::inputs() const {
  std::vector<std::string> names;
  for (const features::ColumnEncoding& column : state_->encoding().columns)
    names.push_back(column.name);
  return names;
}

std::vector<std::string> Posterior::classes() const { return state_->encoding().classes; }

Predictions Posterior::predict_text(const std::string& text,
                                    const std::vector<double>& quantiles) const {
  return state_->predict(
      table::parse_table(text, "the table", {}, state_->encoding().training_names), quantiles);
}

Predictions Posterior::predict(const std::vector<std::string>& names,
                               const std::vector<double>& values,
                               const std::vector<double>& quantiles) const {
  return state_->predict(table::make_table(names, values), quantiles);
}

Posterior train(const Settings& settings) {
  fitting::Context silent;
  run::train(settings, silent);
  return Posterior(settings.out);
}

Posterior train_text(const std::string& text, Settings settings) {
  fitting::Context silent;
  settings.data = "-";
  run::train(settings, silent, {{"data", text}});
  return Posterior(settings.out);
}

}  // namespace hfhr
