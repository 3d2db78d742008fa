#pragma once

#include <span>
#include <string>
#include <vector>

#include "diagnostics/scores.hpp"
#include "diagnostics/timeline.hpp"

namespace hfhr::diagnostics {

/// Predictions of a number in the order of time, beside the seasonal naive forecast: what the same
/// series had a whole number of seasons before, as last known at the forecast's origin.
struct Forecast {
  struct Row : Observation {
    /// These are NaN for a row of history. The bounds are the first and last quantiles asked for.
    double mean = NAN;
    double low = NAN;
    double high = NAN;
    double naive = NAN;
  };
  struct Season {
    /// In units of the time. With 0, the last value is repeated.
    double length = 0;
    /// Such as "week" or "12 steps".
    std::string name = "value";
  };

  /// Adds the forecast from one origin, at which `known` were known; origins come in their order.
  /// `later` are the rows of the `predictions`. With nothing known there is no naive forecast.
  /// Throws InputError if they are not later, or have no times.
  void add(const std::vector<Observation>& known, const std::vector<Observation>& later,
           std::span<const prediction::Prediction> predictions);

  std::string time_name;
  bool has_dates = false;
  /// The history before the first origin, and then all that was forecast.
  std::vector<Row> rows;
  /// The first time that was forecast from each origin.
  std::vector<double> starts;
  /// The usual gap between the times of a series, and the season, as seen at the first origin.
  double step = 1;
  Season season;
  /// On the same rows. The naive forecast has only errors.
  Scores model;
  Scores naive;
};

}  // namespace hfhr::diagnostics
