// Gathers a model's record of the rows that have been measured.
#pragma once

#include <cstdint>
#include <vector>

#include "prediction/predictor.hpp"

namespace hfhr::prediction {

/// Empty for too many rows.
std::vector<std::uint64_t> keys_of_measured(const features::Encoding& encoding,
                                            const table::Table& table, const table::RowList& rows);

/// Of the rows but for those, which have no target, if their cells can be read.
std::vector<std::uint64_t> keys_of_tried(const features::Encoding& encoding,
                                         const table::Table& table, const table::RowList& measured);

/// What `expected_outcomes` needs. With very many classes it asks for nothing.
Request request_for_extremes(const features::Encoding& encoding);

/// By [class][draw]; of the standardised target for a regression.
inline const std::vector<float>& expected_outcomes(const Prediction& row) {
  return row.probabilities.empty() ? row.draw_values : row.draw_probabilities;
}

void widen_extremes(const Prediction& row, Measured& measured);

}  // namespace hfhr::prediction
