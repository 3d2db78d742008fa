#include "fitting/fit.hpp"

#include "api/internals.hpp"
#include "report/train_page.hpp"

namespace hfhr {
namespace {

class CallbackContext : public fitting::Context {
 public:
  CallbackContext(const Callbacks& callbacks, const fitting::Spelling& spelling)
      : callbacks_(callbacks), spelling_(spelling) {}

  void notice(const std::string& sentence) override {
    if (callbacks_.notice) callbacks_.notice(fitting::respell(sentence, spelling_));
  }
  void progress(const std::string& phase, double done) override {
    if (callbacks_.progress) callbacks_.progress(phase, done);
  }
  bool stop_requested() override { return callbacks_.should_stop && callbacks_.should_stop(); }

 private:
  const Callbacks& callbacks_;
  const fitting::Spelling& spelling_;
};

Fit::Scores public_scores(const diagnostics::Scores& scores, bool classifies) {
  if (classifies) return {scores.rows(), scores.nll(), scores.accuracy()};
  return {scores.rows(), scores.nll(),  NAN,
          scores.rmse(), scores.crps(), std::isnan(scores.crps()) ? NAN : scores.coverage(90)};
}

}  // namespace

Fit Internals::fit(const table::Table& table, const Settings& settings, const Callbacks& callbacks,
                   const fitting::Spelling& spelling) {
  fitting::Fitted fitted = with_spelling(spelling, [&] {
    fitting::validate_fit(settings);
    if (!settings.test_data.empty())
      throw InputError(
          "--test-data names a file, and a fit in memory reads none. Predict on those rows "
          "afterwards.");
    CallbackContext context(callbacks, spelling);
    return fitting::fit(fitting::Inputs(settings, table), settings, context);
  });
  report::TrainResult& result = fitted.result;
  for (std::string& sentence : result.reading) sentence = fitting::respell(sentence, spelling);
  result.verdict.next = fitting::respell(result.verdict.next, spelling);
  result.command.clear();
  std::vector<Fit::Importance> importances;
  for (const diagnostics::Importance& one : result.explanation.importances)
    importances.push_back({one.column, one.loss});
  return {posterior_of(std::move(fitted.model)),
          public_scores(result.train, result.classifies()),
          public_scores(result.test, result.classifies()),
          {diagnostics::kTrusts(result.verdict.trust), result.verdict.text, result.verdict.next},
          result.reading,
          std::move(importances),
          report::summary_json(result),
          report::train_page(result).html()};
}

Fit fit(const Table& table, const Settings& settings, const Callbacks& callbacks) {
  return Internals::fit(Internals::table_of(table), settings, callbacks, {});
}

}  // namespace hfhr
