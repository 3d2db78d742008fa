#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "fitting/fit.hpp"

namespace hfhr::run {

/// What `train` and `compare` write. The summary is last, so a folder with a new summary is whole.
inline const std::vector<std::string> kRunFiles{
    "posterior.nc",    "predictions.csv", "trace.csv",     "config.toml",   "nll.svg",
    "calibration.svg", "predicted.svg",   "relevance.svg", "train_nll.svg", "test_nll.svg",
    "stability.svg",   "effects.svg",     "fit.svg",       "survival.svg",  "importance.csv",
    "effects.csv",     "train_nll.csv",   "test_nll.csv",  "stability.csv", "lift.svg",
    "forecast.svg",    "treatment.svg",   "report.html",   "summary.json"};

/// Writes posterior.nc and predictions.csv.
void write_model(const fitting::Trained& trained, const features::Dataset& train,
                 const std::filesystem::path& folder);

/// Writes the rest of `kRunFiles`.
void write_reports(const fitting::Result& result, const std::filesystem::path& folder);

}  // namespace hfhr::run
