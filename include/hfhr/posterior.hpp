#pragma once

#include <cstddef>
#include <filesystem>
#include <memory>
#include <string>
#include <vector>

#include "hfhr/error.hpp"
#include "hfhr/evaluation.hpp"
#include "hfhr/notice.hpp"
#include "hfhr/questions.hpp"
#include "hfhr/settings.hpp"
#include "hfhr/suggestions.hpp"
#include "hfhr/table.hpp"

namespace hfhr {

/// What `hfhr predict` writes, for each input row in order.
struct Predictions {
  /// The numeric columns, such as "mean" and "q0.05", or "p_yes" and "entropy".
  std::vector<std::string> names;
  /// [column][row]
  std::vector<std::vector<double>> columns;
  /// The likeliest class of each row; empty for a regression.
  std::vector<std::string> labels;
  /// Simulated outcomes, [row][draw]: values, or positions among the classes. Those of one draw
  /// come from one network, so their sum over rows carries the doubt that the rows share.
  std::vector<std::vector<double>> draws;
  /// What was unusual in the rows or the answers, as sentences and as values.
  std::vector<std::string> notices;
  std::vector<Notice> notice_details;
  /// With `each_network`, each one's expected outcome, which has no noise: [row][network], or for
  /// classes their probabilities, [row][network × classes + class]. They run chain by chain.
  std::vector<std::vector<double>> expected;

  /// Throws InputError if there is no such column.
  const std::vector<double>& operator[](const std::string& name) const;
};

struct PredictSettings {
  std::vector<double> quantiles = {0.05, 0.5, 0.95};
  /// How many outcomes to simulate for each row, and what decides them.
  std::size_t num_draws = 0;
  std::optional<std::int64_t> seed;
  /// 0 uses every core.
  std::size_t threads = 0;
  /// Values for the columns such as "p_below_40" and "p_above_40".
  std::vector<double> below;
  std::vector<double> above;
  /// Whether to fill `expected`.
  bool each_network = false;
  /// Uses only so many of the draws, spread over the chains, which is faster. 0 uses all.
  std::size_t networks = 0;
};

/// A trained model. Copies share it, and any number of threads may predict at once.
class Posterior {
 public:
  /// Opens a run's folder or its posterior.nc. Throws InputError if that is damaged or newer.
  explicit Posterior(const std::filesystem::path& path);

  /// Writes posterior.nc, under any name.
  void save(const std::filesystem::path& path) const;
  /// The content of that file, and the model that it holds.
  std::string to_bytes() const;
  static Posterior from_bytes(std::string bytes);

  /// The columns that the model reads.
  std::vector<std::string> inputs() const;
  /// Empty for a regression.
  std::vector<std::string> classes() const;

  /// Columns are matched by name. With the target among them, there is a "log_density".
  Predictions predict(const Table& table, const PredictSettings& settings = {}) const;

  /// Takes the content of a table's file, in any form that `hfhr predict` takes.
  Predictions predict_text(const std::string& text,
                           const std::vector<double>& quantiles = {0.05, 0.5, 0.95}) const;

  /// Takes rows of numbers, one after the other, in columns with these names. NaN is a missing
  /// cell.
  Predictions predict(const std::vector<std::string>& names, const std::vector<double>& values,
                      const std::vector<double>& quantiles = {0.05, 0.5, 0.95}) const;

  /// Judges the model on later rows, which have the target.
  Evaluation evaluate(const Table& table, const EvaluateSettings& settings = {}) const;

  /// The change in the expected outcome of these rows when one column changes.
  Answers effect(const Table& table, const EffectSettings& settings) const;
  /// Each row's prediction, split among its columns.
  Answers explain(const Table& table, const ExplainSettings& settings = {}) const;

  /// The rows to measure next, among the candidates or else within the training ranges.
  Suggestions suggest(const Table& candidates, const SuggestSettings& settings) const;
  Suggestions suggest(const SuggestSettings& settings) const;

 private:
  friend struct Internals;
  struct State;

  Posterior() = default;

  std::shared_ptr<const State> state_;
};

/// Does what `hfhr train` does, silently, and opens the result.
/// Throws InputError or SamplingError.
Posterior train(const Settings& settings);

/// The same, on the content of a table's file in place of `settings.data`.
Posterior train_text(const std::string& text, Settings settings);

}  // namespace hfhr
