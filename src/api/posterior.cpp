#include "hfhr/posterior.hpp"

#include <algorithm>

#include "api/internals.hpp"
#include "fitting/defaults.hpp"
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

namespace {

Predictions predict_with(const prediction::Model& model, const prediction::Predictor& predictor,
                         const table::Table& table, const PredictSettings& settings) {
  const features::Encoding& encoding = model.encoding;
  const features::Dataset data = features::encode(encoding, table, fitting::all_rows(table));
  const prediction::PredictionTable columns(encoding, settings.quantiles, data.has_target);
  fitting::require_in_range("num-draws", static_cast<double>(settings.num_draws), {0, 1e6});
  support::require_memory(8 * static_cast<double>(settings.num_draws * data.size()), "the draws",
                          "Lower `--num-draws`.");
  prediction::Request request = columns.request();
  request.outcomes = settings.num_draws;
  request.seed = static_cast<std::uint64_t>(settings.seed.value_or(fitting::kDefaultSeed));
  Predictions predictions{.names = columns.names(),
                          .columns = std::vector<std::vector<double>>(columns.names().size())};
  for (const Note& note : data.notices)
    predictions.notices.push_back(note.sentence().worded(kFieldNames));
  // Starting a thread takes as long as a few rows.
  constexpr std::size_t kRowsForAThread = 16;
  support::ThreadPool pool(
      std::min(settings.threads > 0 ? settings.threads : support::available_cores(),
               data.size() / kRowsForAThread),
      support::ThreadPool::kUntilTheNextRound);
  const auto keep = [&](const prediction::Prediction& prediction) {
    const std::vector<double> values = columns.values(prediction);
    for (std::size_t i = 0; i < values.size(); ++i) predictions.columns[i].push_back(values[i]);
    if (model.architecture.classifies())
      predictions.labels.push_back(encoding.classes[prediction.likeliest_class()]);
    if (settings.num_draws > 0) predictions.draws.push_back(prediction.outcomes);
  };
  predictor.run(data, request, keep, pool);
  return predictions;
}

Posterior open_image(const store::Image& image) {
  return Internals::posterior_of(store::read_posterior(image), image);
}

}  // namespace

Posterior Internals::posterior_of(prediction::Model model, std::optional<store::Image> image) {
  Posterior posterior;
  posterior.state_ = std::make_shared<Posterior::State>(std::move(model), std::move(image));
  return posterior;
}

Posterior::Posterior(const std::filesystem::path& path)
    : Posterior(open_image(store::Image(path))) {}

Posterior Posterior::from_bytes(std::string bytes) {
  return open_image({std::move(bytes), "the model in memory"});
}

std::string Posterior::to_bytes() const {
  return state_->image ? std::string(state_->image->bytes())
                       : store::posterior_bytes(state_->model);
}

void Posterior::save(const std::filesystem::path& path) const {
  support::write_file(path, to_bytes());
}

std::vector<std::string> Posterior::inputs() const {
  std::vector<std::string> names;
  for (const features::ColumnEncoding& column : state_->model.encoding.columns)
    names.push_back(column.name);
  return names;
}

std::vector<std::string> Posterior::classes() const { return state_->model.encoding.classes; }

Predictions Posterior::predict(const Table& table, const PredictSettings& settings) const {
  return with_spelling(kFieldNames, [&] {
    return predict_with(state_->model, state_->predictor, Internals::table_of(table), settings);
  });
}

Predictions Posterior::predict_text(const std::string& text,
                                    const std::vector<double>& quantiles) const {
  const features::Encoding& encoding = state_->model.encoding;
  return with_spelling(kFieldNames, [&] {
    return predict_with(
        state_->model, state_->predictor,
        table::parse_table(text, "the table",
                           {.missing = encoding.missing_marks,
                            .may_be_empty = true,
                            .rules = {.reads_stored_cells = encoding.reads_stored_cells}},
                           encoding.training_names),
        {quantiles});
  });
}

Predictions Posterior::predict(const std::vector<std::string>& names,
                               const std::vector<double>& values,
                               const std::vector<double>& quantiles) const {
  return with_spelling(kFieldNames, [&] {
    return predict_with(state_->model, state_->predictor, table::make_table(names, values),
                        {quantiles});
  });
}

Posterior train(const Settings& settings) {
  fitting::Context silent;
  with_spelling(kFieldNames, [&] { run::train(settings, silent); });
  return Posterior(settings.out);
}

Posterior train_text(const std::string& text, Settings settings) {
  fitting::Context silent;
  settings.data = "-";
  with_spelling(kFieldNames, [&] { run::train(settings, silent, {{"data", text}}); });
  return Posterior(settings.out);
}

}  // namespace hfhr
