#pragma once

#include <cstddef>
#include <filesystem>
#include <memory>
#include <string>
#include <vector>

#include "hfhr/error.hpp"
#include "hfhr/settings.hpp"

namespace hfhr {

/// What `hfhr predict` writes, for each input row in order.
struct Predictions {
  /// The numeric columns, such as "mean" and "q0.05", or "p_yes" and "entropy".
  std::vector<std::string> names;
  /// [column][row]
  std::vector<std::vector<double>> columns;
  /// The likeliest class of each row; empty for a regression.
  std::vector<std::string> labels;

  /// Throws InputError if there is no such column.
  const std::vector<double>& operator[](const std::string& name) const;
};

/// A trained model. Copies share it, and any number of threads may predict at once.
class Posterior {
 public:
  /// Opens a run's folder or its posterior.nc. Throws InputError if that is damaged or newer.
  explicit Posterior(const std::filesystem::path& path);

  /// The columns that the model reads.
  std::vector<std::string> inputs() const;
  /// Empty for a regression.
  std::vector<std::string> classes() const;

  /// Takes the content of a table's file, in any form that `hfhr predict` takes.
  Predictions predict_text(const std::string& text,
                           const std::vector<double>& quantiles = {0.05, 0.5, 0.95}) const;

  /// Takes rows of numbers, one after the other, in columns with these names. NaN is a missing
  /// cell.
  Predictions predict(const std::vector<std::string>& names, const std::vector<double>& values,
                      const std::vector<double>& quantiles = {0.05, 0.5, 0.95}) const;

 private:
  class State;
  std::shared_ptr<State> state_;
};

/// Does what `hfhr train` does, silently, and opens the result.
/// Throws InputError or SamplingError.
Posterior train(const Settings& settings);

/// The same, on the content of a table's file in place of `settings.data`.
Posterior train_text(const std::string& text, Settings settings);

}  // namespace hfhr
