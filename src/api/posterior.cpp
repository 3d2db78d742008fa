#include "hfhr/posterior.hpp"

#include <algorithm>

#include "api/internals.hpp"
#include "fitting/recipe.hpp"
#include "prediction/prediction_table.hpp"
#include "prediction/suggest.hpp"
#include "questions/questions.hpp"
#include "report/evaluation_page.hpp"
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

Posterior open_image(const store::Image& image) {
  return Internals::posterior_of(store::read_posterior(image), image);
}

}  // namespace

Posterior Posterior::State::with_networks(std::size_t count) const {
  const std::scoped_lock lock(mutex);
  if (!fewer || fewer->state_->model.draws.total() != count)
    fewer =
        Internals::posterior_of({model.architecture, model.encoding, model.draws.spread(count)});
  return *fewer;
}

Predictions Internals::predict(const Posterior& posterior, const table::Table& table,
                               const PredictSettings& settings, const Spelling& spelling,
                               const std::function<bool()>& should_stop) {
  const prediction::Draws& draws = posterior.state_->model.draws;
  if (settings.networks > 0 && settings.networks < draws.total())
    return predict(posterior.state_->with_networks(settings.networks), table, settings, spelling,
                   should_stop);
  const features::Encoding& encoding = encoding_of(posterior);
  std::optional<prediction::PredictionTable> columns;
  Predictions predictions;
  const auto begin = [&](bool has_target) {
    fitting::require_in_range("num-draws", static_cast<double>(settings.num_draws), {0, 1e6});
    support::require_memory(8 * static_cast<double>(settings.num_draws * table.rows()), "the draws",
                            "Lower `--num-draws`.");
    prediction::Request request =
        columns.emplace(encoding, settings.quantiles, has_target, settings.below, settings.above)
            .request();
    // New groups get effects of their own only where outcomes are simulated.
    request.outcomes = std::max<std::size_t>(settings.num_draws, settings.each_network ? 1 : 0);
    request.each_draw = request.each_class = settings.each_network;
    request.seed = static_cast<std::uint64_t>(settings.seed.value_or(fitting::kDefaultSeed));
    predictions.names = columns->names();
    predictions.columns.resize(predictions.names.size());
    return request;
  };
  const auto keep = [&](const prediction::Prediction& prediction) {
    const std::vector<double> values = columns->values(prediction);
    for (std::size_t i = 0; i < values.size(); ++i) predictions.columns[i].push_back(values[i]);
    if (encoding.response.classifies())
      predictions.labels.push_back(encoding.response.classes[prediction.likeliest_class()]);
    if (settings.num_draws > 0) predictions.draws.push_back(prediction.outcomes);
    if (!settings.each_network) return;
    const std::vector<double> by_class = expected_by_draw(prediction, encoding.response.shape);
    std::vector<double>& row = predictions.expected.emplace_back();
    for (std::size_t i = 0; i < draws.total(); ++i) {
      for (std::size_t at = i % draws.per_chain * draws.chains + i / draws.per_chain;
           at < by_class.size(); at += draws.total())
        row.push_back(by_class[at]);
    }
  };
  // Starting a thread takes as long as a few rows.
  constexpr std::size_t kRowsForAThread = 16;
  support::ThreadPool pool(
      std::min(settings.threads > 0 ? settings.threads : support::available_cores(),
               table.rows() / kRowsForAThread),
      support::ThreadPool::kUntilTheNextRound);
  pool.should_stop = should_stop;
  const Notes notes = with_spelling(spelling, [&] {
    return predict_table(posterior.state_->predictor, table, begin, keep, pool);
  });
  for (const Note& note : notes) {
    predictions.notices.push_back(note.sentence().worded(spelling));
    predictions.notice_details.push_back(note.worded(spelling));
  }
  return predictions;
}

Suggestions Internals::suggest(const Posterior& posterior,
                               const std::optional<table::Table>& candidates,
                               const SuggestSettings& settings, const Spelling& spelling,
                               const std::function<bool()>& should_stop) {
  support::ThreadPool pool(settings.threads > 0 ? settings.threads : support::available_cores(),
                           support::ThreadPool::kUntilTheNextRound);
  pool.should_stop = should_stop;
  auto [suggestions, notes] = with_spelling(spelling, [&] {
    return prediction::suggest(posterior.state_->predictor, candidates, settings, pool);
  });
  for (const Note& note : notes) suggestions.notices.push_back(note.worded(spelling));
  return suggestions;
}

Suggestions Posterior::suggest(const Table& candidates, const SuggestSettings& settings) const {
  return Internals::suggest(*this, Internals::table_of(candidates), settings,
                            {true, {{"class", "label"}}});
}

Suggestions Posterior::suggest(const SuggestSettings& settings) const {
  return Internals::suggest(*this, std::nullopt, settings, {true, {{"class", "label"}}});
}

Answers Internals::ask(const Posterior& posterior, const table::Table& table,
                       const std::optional<EffectSettings>& effect, std::size_t threads,
                       const Spelling& spelling, const std::function<bool()>& should_stop) {
  support::ThreadPool pool(threads > 0 ? threads : support::available_cores(),
                           support::ThreadPool::kUntilTheNextRound);
  pool.should_stop = should_stop;
  const prediction::Predictor& predictor = posterior.state_->predictor;
  questions::Reply reply = with_spelling(spelling, [&] {
    return effect ? questions::effect(predictor, table, *effect, pool)
                  : questions::explain(predictor, table, pool);
  });
  for (const Note& note : reply.notes) reply.answers.notices.push_back(note.worded(spelling));
  return std::move(reply.answers);
}

Answers Posterior::effect(const Table& table, const EffectSettings& settings) const {
  return Internals::ask(*this, Internals::table_of(table), settings, settings.threads, kFieldNames);
}

Answers Posterior::explain(const Table& table, const ExplainSettings& settings) const {
  return Internals::ask(*this, Internals::table_of(table), std::nullopt, settings.threads,
                        kFieldNames);
}

Evaluation Internals::evaluate(const Posterior& posterior, const table::Table& table,
                               const EvaluateSettings& settings, const Spelling& spelling,
                               const std::function<bool()>& should_stop) {
  support::ThreadPool pool(settings.threads > 0 ? settings.threads : support::available_cores(),
                           support::ThreadPool::kUntilTheNextRound);
  pool.should_stop = should_stop;
  const monitoring::Evaluation found = with_spelling(spelling, [&] {
    return monitoring::evaluate(
        posterior.state_->predictor,
        settings.against != nullptr ? &settings.against->state_->predictor : nullptr, table,
        settings.by, pool);
  });
  return {found.all.verdict.level(), report::summary_json(found, spelling),
          report::evaluation_page(found, spelling).html()};
}

Evaluation Posterior::evaluate(const Table& table, const EvaluateSettings& settings) const {
  return Internals::evaluate(*this, Internals::table_of(table), settings, kFieldNames);
}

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
  const features::Encoding& encoding = state_->model.encoding;
  for (const features::Encoder& column : encoding.columns) {
    if (!column->is_of_other_inputs) names.push_back(column->name);
  }
  if (encoding.response.exposure) names.push_back(encoding.response.exposure.name);
  return names;
}

std::vector<std::string> Posterior::classes() const {
  return state_->model.encoding.response.classes;
}

Predictions Posterior::predict(const Table& table, const PredictSettings& settings) const {
  return Internals::predict(*this, Internals::table_of(table), settings, kFieldNames);
}

Predictions Posterior::predict_text(const std::string& text,
                                    const std::vector<double>& quantiles) const {
  const features::Encoding& encoding = state_->model.encoding;
  return with_spelling(kFieldNames, [&] {
    return Internals::predict(*this,
                              table::parse_table(text, "the table",
                                                 {.missing = encoding.missing_marks,
                                                  .may_be_empty = true,
                                                  .sheet_cells = encoding.sheet_cells},
                                                 encoding.training_names),
                              {quantiles}, kFieldNames);
  });
}

Predictions Posterior::predict(const std::vector<std::string>& names,
                               const std::vector<double>& values,
                               const std::vector<double>& quantiles) const {
  return Internals::predict(*this, table::make_table(names, values), {quantiles}, kFieldNames);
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
