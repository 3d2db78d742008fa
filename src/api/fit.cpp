#include "fitting/fit.hpp"

#include "api/internals.hpp"
#include "prediction/prediction_table.hpp"
#include "report/train_page.hpp"
#include "support/wording.hpp"

namespace hfhr {
namespace {

class CallbackContext : public fitting::Context {
 public:
  CallbackContext(const Callbacks& callbacks, const Spelling& spelling)
      : callbacks_(callbacks), spelling_(spelling) {}

  void notice(const Note& note) override {
    if (callbacks_.notice) callbacks_.notice(note.sentence().worded(spelling_));
  }
  void progress(const std::string& phase, double done) override {
    if (callbacks_.progress) callbacks_.progress(phase, done);
  }
  bool stop_requested() override { return callbacks_.should_stop && callbacks_.should_stop(); }

 private:
  const Callbacks& callbacks_;
  const Spelling& spelling_;
};

Fit::Scores public_scores(const diagnostics::Scores& scores, bool classifies) {
  if (classifies) return {scores.rows(), scores.nll(), scores.accuracy()};
  return {scores.rows(), scores.nll(),  NAN,
          scores.rmse(), scores.crps(), !scores.has_intervals() ? NAN : scores.coverage(90)};
}

Predictions held_out_of(const fitting::Trained& trained) {
  const prediction::PredictionTable table(trained.model.encoding, prediction::kDefaultQuantiles,
                                          true);
  Predictions all{.names = table.names()};
  all.names.insert(all.names.begin(), "row");
  all.columns.resize(all.names.size());
  for (const prediction::Prediction& prediction : trained.result.held_out) {
    all.columns[0].push_back(static_cast<double>(prediction.row));
    const std::vector<double> values = table.values(prediction);
    for (std::size_t i = 0; i < values.size(); ++i) all.columns[i + 1].push_back(values[i]);
  }
  return all;
}

}  // namespace

Internals::Fitted Internals::fit(const table::Table& table, const Settings& settings,
                                 const Callbacks& callbacks, const Spelling& spelling,
                                 const std::string& callers_classes) {
  fitting::Trained trained = with_spelling(spelling, [&] {
    fitting::validate_fit(settings);
    if (!settings.test_data.empty())
      throw input_error(
          "`--test-data` names a file, and a fit in memory reads none. Predict on those rows "
          "afterwards.");
    CallbackContext context(callbacks, spelling);
    return fitting::fit(fitting::Inputs(settings, {table}), settings, context);
  });
  trained.model.encoding.response.callers_classes = callers_classes;
  fitting::Result& result = trained.result;
  result.spelling = spelling;
  result.is_of_a_file = false;
  std::vector<Fit::Importance> importances;
  for (const diagnostics::Importance& one : result.explanation.importances)
    importances.push_back({one.column, one.loss});
  Predictions held_out = held_out_of(trained);
  return {{posterior_of(std::move(trained.model)),
           public_scores(result.train, result.classifies()),
           public_scores(result.test, result.classifies()),
           {result.verdict.level(), result.verdict.text.worded(spelling),
            result.verdict.next.worded(spelling)},
           result.sentences(),
           std::move(importances),
           report::summary_json(result),
           report::train_page(result).html(),
           result.notices()},
          std::move(held_out)};
}

Fit fit(const Table& table, const Settings& settings, const Callbacks& callbacks) {
  return Internals::fit(Internals::table_of(table), settings, callbacks,
                        {true, {{"test-data", ""}, {"decimal", ""}, {"delimiter", ""}}})
      .fit;
}

}  // namespace hfhr
