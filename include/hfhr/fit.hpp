#pragma once

// Training in memory: a table in, and a model with its scores and verdict out.

#include <cmath>
#include <cstddef>
#include <functional>
#include <string>
#include <vector>

#include "hfhr/notice.hpp"
#include "hfhr/posterior.hpp"

namespace hfhr {

/// All are called on the thread that called `fit`, and any may be left empty.
struct Callbacks {
  std::function<void(const std::string& sentence)> notice;
  /// `done` is the share of the whole fit.
  std::function<void(const std::string& phase, double done)> progress;
  /// Asked often. If it answers true, `fit` throws Interrupted.
  std::function<bool()> should_stop;
};

struct Fit {
  /// NaN where a score does not apply.
  struct Scores {
    std::size_t rows = 0;
    double nll = NAN;
    double accuracy = NAN;
    double rmse = NAN;
    double crps = NAN;
    double coverage_90 = NAN;
  };
  struct Verdict {
    std::string level;  ///< good, caution or unreliable
    std::string text;
    std::string next;
  };
  struct Importance {
    std::string column;
    /// What shuffling the column adds to the NLL.
    double loss = 0;
  };

  Posterior posterior;
  Scores train;
  Scores test;
  Verdict verdict;
  /// How the table was read.
  std::vector<std::string> notices;
  /// Largest first.
  std::vector<Importance> importances;
  /// What `hfhr train` writes as summary.json and report.html.
  std::string summary_json;
  std::string report_html;
  /// `notices` as values, and then what the verdict found in the chains and the scores.
  std::vector<Notice> notice_details;
};

/// Does what `hfhr train` does, with no files. The settings that name or describe a file are not
/// used, and `test_data` is refused. Throws InputError, SamplingError or Interrupted.
Fit fit(const Table& table, const Settings& settings, const Callbacks& callbacks = {});

}  // namespace hfhr
