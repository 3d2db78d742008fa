#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "features/dataset.hpp"
#include "features/problem.hpp"
#include "models/adaptive_prior.hpp"
#include "models/target_shape.hpp"
#include "support/curve.hpp"
#include "support/notice.hpp"
#include "table/date.hpp"
#include "table/table.hpp"
#include "table/values.hpp"

namespace hfhr::features {

/// One input of the network.
struct Feature {
  std::string name;    ///< unique, such as "colour=red"
  std::string column;  ///< the column it comes from
  models::InputOrigin origin;
};

/// A period whose phase gives a date two features, a sine and a cosine.
struct Cycle {
  std::string name;
  double days = 1;
};

/// How one column becomes features.
struct ColumnEncoding {
  std::string name;
  table::ColumnKind kind = table::ColumnKind::kNumber;
  bool missing_indicator = false;

  double centre = 0;  ///< of a number, or of a date in days since 1970
  double scale = 1;
  bool percent = false;  ///< whether the training file had percent signs here
  /// Further features, each a function of the value that is level beyond its ends.
  std::vector<support::Curve> curves;
  /// Evenly spaced quantiles of the training values, and their range. Version 1 has neither.
  std::vector<double> typical;
  double least = -HUGE_VAL;
  double most = HUGE_VAL;

  std::vector<std::string> levels;
  std::vector<double> shares;  ///< of each level among the training cells
  bool pooled = false;         ///< whether rare levels share a feature
  bool looked_up = false;      ///< whether a row names its feature in place of listing them all

  table::DateOrder date_order = table::DateOrder::kUnknown;
  std::vector<Cycle> cycles;

  Reading reading;
};

/// How columns become features, as fitted on training rows.
struct Encoding {
  Task task = Task::kRegression;
  std::string target;
  std::vector<std::string> classes;
  models::TargetShape target_shape;
  std::vector<std::string> training_names;  ///< every column of the training file
  Notes notices;                            ///< columns used, encoded and dropped; not stored
  std::vector<ColumnEncoding> columns;      ///< those used
  /// If not, as in version 1, an unknown cell is taken for the average one.
  bool doubts_unknown_cells = true;
  /// As in the rules of its training.
  bool reads_stored_cells = true;
  Reading target_reading;
  /// What --missing gave.
  std::vector<std::string> missing_marks;

  /// Column by column, but with the looked-up columns last.
  std::vector<Feature> features() const;
  models::InputCounts input_counts() const;
};

/// What the model asks of its features.
struct Recipe {
  /// Keep every level of a category, and look up those of a long one.
  bool every_level = false;
  /// Give numbers their curves.
  bool curves = false;
};

/// The target is only standardised; see fit_target_shape.
Encoding fit_encoding(const table::Table& table, const Problem& problem,
                      const std::vector<std::size_t>& train_rows, Recipe recipe = {});

/// Encodes `rows` of any table that has the columns, in the order given.
Dataset encode(const Encoding& encoding, const table::Table& written,
               const std::vector<std::size_t>& rows);

/// Sets `data.y` from `data.observed`, and keeps its weights.
void encode_targets(const Encoding& encoding, Dataset& data);

/// The stored form, as JSON.
std::string serialise(const Encoding& encoding);
/// Throws InputError on anything that no version of `serialise` could have written.
Encoding parse_encoding(const std::string& json);

}  // namespace hfhr::features
