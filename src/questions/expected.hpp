#pragma once

// The one operation that every question rests on: each network's expected outcome on changed rows.

#include "prediction/predictor.hpp"

namespace hfhr::questions {

/// One row's expected outcomes, by [class][draw], and its place among the rows.
using ExpectedSink = std::function<void(std::size_t position, std::vector<double>& outcomes)>;

void for_each_expected(const prediction::Predictor& predictor, const features::Dataset& rows,
                       support::ThreadPool& pool, const ExpectedSink& sink);

/// The rows with one of the encoding's columns set to a value, which is NaN for a missing cell.
features::Dataset with_value(features::Dataset rows, const features::Encoding& encoding,
                             std::size_t column, double value);

/// The classes that answers are given for; the first of two says nothing new. A regression has one.
std::vector<std::size_t> told_classes(const features::Response& response);

}  // namespace hfhr::questions
