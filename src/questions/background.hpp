#pragma once

#include "features/dataset.hpp"

namespace hfhr::questions {

/// At most 128 rows that stand for all of `train`, by its weights. They have nearly its mean of
/// every feature and its spread of `predictions`. So has their first half, their first quarter, and
/// so on.
models::Rows choose_background(const features::Dataset& train,
                               const std::vector<double>& predictions);

/// The first `count` of them, ready to be predicted.
features::Dataset as_dataset(const models::Rows& background, std::size_t count);

}  // namespace hfhr::questions
