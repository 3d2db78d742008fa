#pragma once

#include <string>
#include <vector>

#include "features/columns/number_reader.hpp"
#include "features/dataset.hpp"
#include "models/likelihood.hpp"

namespace hfhr::features {

/// The column that a kind of target has beside the target's, if there is one.
struct Exposure {
  explicit operator bool() const { return kind != nullptr; }
  Message option() const { return option_named(kind->option); }

  const models::TargetKind* kind = nullptr;
  std::string name;
};

/// What the target means: which columns tell of it, how they are read, and how the network's
/// outputs stand for it.
struct Response {
  /// Where a table has its columns.
  struct Columns {
    std::optional<std::size_t> target;
    std::optional<std::size_t> event;
    std::optional<std::size_t> exposure;
  };

  bool is_censored() const { return is_censored_below || is_censored_above; }
  /// Whether the target is no straight function of the network's output.
  bool is_warped() const { return exposure || !shape.warp.empty(); }
  bool classifies() const { return !classes.empty(); }
  const char* task() const { return classifies() ? "classification" : "regression"; }
  /// The name of the likelihood, or nothing if the user may choose one.
  std::string likelihood() const;

  /// Sets what was observed in the rows of `data`, from a table that may lack the target's column.
  void read(const table::Table& table, const Columns& columns, Dataset& data, Tally& tally) const;
  /// What the target's cell itself says.
  models::Censoring limit_at(const ColumnView& cells, std::size_t row) const;
  /// With what the row's event says. Throws InputError if that is no event.
  models::Censoring censoring_at(const table::Table& table, const Columns& columns,
                                 std::size_t row) const;
  /// Gives the rows their weights, if the table has that column.
  void read_weights(const table::Table& table, Dataset& data) const;
  /// Sets `data.y` from what was observed, and keeps the rows' weights.
  void encode(Dataset& data) const;

  /// Throws InputError for a column of `--by` that holds the outcome.
  void refuse_to_part_by(const std::string& column) const;

  /// Whether a predicted mean is nearer to a bound than to any training row, so that it rests on
  /// the guess that there is one.
  bool is_pressed(double mean) const;

  /// Whether a value lies where the training rows were all censored, so that only the shape of the
  /// model's tail speaks of it.
  bool is_beyond_follow_up(double value) const {
    return (is_censored_above && value > most_seen) || (is_censored_below && value < least_seen);
  }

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
  /// Empty if there is no such column.
  std::string event_name;
  /// The cell in it that means observed; or empty for 1, true and yes.
  std::string event_label;
  Exposure exposure;
  /// See FittedTarget.
  double usual_rate = 1;
  /// Whether the table had such rows.
  bool is_censored_below = false;
  bool is_censored_above = false;
  /// Whether values that are far from all others are known to be true. Only a checkpoint stores it.
  bool keeps_far_values = false;

  /// What the row weights are multiplied by. Likewise.
  double weight_factor = 1;
  /// Their column, or empty.
  std::string weights_name;
};

/// Throws InputError if the cell is no weight.
double row_weight_at(const ColumnView& cells, std::size_t row);

}  // namespace hfhr::features
