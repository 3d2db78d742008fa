#pragma once

// What lies behind the public classes, for the rest of the library and the Python package.

#include <mutex>
#include <optional>

#include "fitting/options.hpp"
#include "hfhr/fit.hpp"
#include "prediction/predictor.hpp"
#include "store/store.hpp"
#include "table/in_memory.hpp"

namespace hfhr {

struct Table::Columns : table::TableBuilder {};

struct Posterior::State {
  State(prediction::Model trained, std::optional<store::Image> opened)
      : model(std::move(trained)), image(std::move(opened)) {}

  prediction::Model model;
  /// If it was opened and not fitted.
  std::optional<store::Image> image;
  /// Each call brings threads of its own.
  support::ThreadPool no_threads{1};
  prediction::Predictor predictor{model, no_threads};

  /// The last answer is kept, since a service asks for the same again and again.
  Posterior with_networks(std::size_t count) const;
  mutable std::mutex mutex;
  mutable std::optional<Posterior> fewer;
};

struct Internals {
  static table::Table table_of(const Table& table) { return table.columns_->table(); }
  static const features::Encoding& encoding_of(const Posterior& posterior) {
    return posterior.state_->model.encoding;
  }
  static Posterior posterior_of(prediction::Model model, std::optional<store::Image> image = {});

  struct Fitted {
    Fit fit;
    /// What `train` writes as predictions.csv. Its first column is "row", from 0.
    Predictions held_out;
  };

  /// `hfhr::fit`, with a caller's names for the settings in its messages.
  static Fitted fit(const table::Table& table, const Settings& settings, const Callbacks& callbacks,
                    const Spelling& spelling, const std::string& callers_classes = "");

  /// Posterior::predict, likewise. It throws Interrupted once `should_stop` answers true.
  static Predictions predict(const Posterior& posterior, const table::Table& table,
                             const PredictSettings& settings, const Spelling& spelling,
                             const std::function<bool()>& should_stop = {});

  /// Posterior::suggest, likewise.
  static Suggestions suggest(const Posterior& posterior,
                             const std::optional<table::Table>& candidates,
                             const SuggestSettings& settings, const Spelling& spelling,
                             const std::function<bool()>& should_stop = {});

  /// Posterior::effect, likewise; or without its settings, Posterior::explain.
  static Answers ask(const Posterior& posterior, const table::Table& table,
                     const std::optional<EffectSettings>& effect, std::size_t threads,
                     const Spelling& spelling, const std::function<bool()>& should_stop = {});

  /// Posterior::evaluate, likewise.
  static Evaluation evaluate(const Posterior& posterior, const table::Table& table,
                             const EvaluateSettings& settings, const Spelling& spelling,
                             const std::function<bool()>& should_stop = {});

  /// Table::add_dates, for times that were given by a clock which leads UTC by `zone` seconds.
  static void add_dates(Table& table, const std::string& name, std::span<const double> days,
                        std::span<const int> zones) {
    table.edit().add_numbers(name, days, true, zones);
  }
};

/// The options as the fields of Settings.
inline const Spelling kFieldNames{.is_program = true};

/// Runs `work`, and names the settings in its errors as a program does.
template <class Work>
auto with_spelling(const Spelling& spelling, Work work) {
  try {
    return work();
  } catch (const Worded<InputError>& error) {
    throw InputError(error.message.worded(spelling));
  } catch (const Worded<SamplingError>& error) {
    throw SamplingError(error.message.worded(spelling));
  }
}

}  // namespace hfhr
