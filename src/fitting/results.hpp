#pragma once

#include <filesystem>
#include <functional>
#include <string>
#include <utility>
#include <vector>

#include "fitting/driver.hpp"
#include "report/train_result.hpp"

namespace hfhr::fitting {

/// What `train` and `compare` write. The summary is last, so a folder with a new summary is whole.
inline const std::vector<std::string> kRunFiles{
    "posterior.nc",    "predictions.csv", "trace.csv",     "config.toml",   "nll.svg",
    "calibration.svg", "predicted.svg",   "relevance.svg", "train_nll.svg", "test_nll.svg",
    "stability.svg",   "report.html",     "summary.json"};

/// A fit that has run to its end.
struct Sampled {
  Plan plan;
  prediction::Model model;
  Progress progress;
};

/// Scores the fits of a run as they finish.
class Results {
 public:
  /// `poll` is called often, and may throw to stop the scoring.
  Results(const Settings& settings, std::vector<std::string> reading, support::ThreadPool& pool,
          std::function<void()> poll);

  const std::vector<std::string>& reading() const { return result_.reading; }

  void add_fold(const Sampled& fold, const FitData& data);

  /// Takes the fit of the stored model, and writes posterior.nc and predictions.csv.
  report::TrainResult finish(const Sampled& sampled, const FitData& data,
                             const std::filesystem::path& folder);

 private:
  /// Returns the NLL of this fit's held-out rows.
  double add_fit(const Sampled& sampled, const FitData& data);

  support::ThreadPool& pool_;
  std::function<void()> poll_;
  report::TrainResult result_;
  /// Lines of predictions.csv, by row.
  std::vector<std::pair<std::size_t, std::string>> lines_;
};

/// Writes the rest of `kRunFiles`.
void write_reports(const report::TrainResult& result, const std::filesystem::path& folder);

}  // namespace hfhr::fitting
