#pragma once

#include <string>
#include <vector>

#include "features/columns/number_reader.hpp"
#include "features/dataset.hpp"
#include "models/target_shape.hpp"

namespace hfhr::features {

/// What the target means: which columns tell of it, how they are read, and how the network's
/// outputs stand for it.
struct Response {
  bool classifies() const { return !classes.empty(); }
  const char* task() const { return classifies() ? "classification" : "regression"; }

  /// Sets what was observed in the rows of `data`, from a table that may lack the target's column.
  void read(const table::Table& table, std::optional<std::size_t> column, Dataset& data,
            Tally& tally) const;
  /// Gives the rows that have a target their weights, if the table has that column.
  void read_weights(const table::Table& table, Dataset& data) const;
  /// Sets `data.y` from what was observed, and keeps the rows' weights.
  void encode(Dataset& data) const;

  /// Whether a predicted mean is nearer to a bound than to any training row, so that it rests on
  /// the guess that there is one.
  bool is_pressed(double mean) const;

  /// Adds its keys to the stored encoding, and reads them.
  void store(nlohmann::json& root) const;
  static Response load(const nlohmann::json& root);

  std::string name;
  /// Sorted: by value if all are numbers. Empty for a regression.
  std::vector<std::string> classes;
  /// The classes as the program that gave them has them. It alone reads this text.
  std::string callers_classes;

  // For a regression.
  NumberReader numbers;
  models::TargetShape shape;
  /// The range of the training values.
  double least_seen = -HUGE_VAL;
  double most_seen = HUGE_VAL;
  /// Whether values that are far from all others are known to be true. It is not stored.
  bool keeps_far_values = false;

  /// The column of row weights, or empty; and what they are multiplied by. Neither is stored.
  std::string weights_name;
  double weight_factor = 1;
};

/// Throws InputError if the cell is no weight.
double row_weight_at(const ColumnView& cells, std::size_t row);

}  // namespace hfhr::features
