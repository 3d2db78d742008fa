#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "features/problem.hpp"
#include "table/date.hpp"
#include "table/table.hpp"
#include "table/values.hpp"

namespace hfhr::features {

/// Rows as the network sees them.
struct Dataset {
  std::size_t features = 0;
  std::vector<float> x;           ///< row after row, always finite
  std::vector<float> y;           ///< standardised target or class index; NaN where there is none
  std::vector<double> observed;   ///< like `y`, in the target's own units
  std::vector<std::size_t> rows;  ///< where each row stands in its table, from 0
  bool has_target = false;        ///< whether the table has the target column
  std::vector<std::string> notices;

  std::size_t size() const { return rows.size(); }
};

/// One input of the network.
struct Feature {
  std::string name;    ///< unique, such as "colour=red"
  std::string column;  ///< the column it comes from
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

  std::vector<std::string> levels;
  std::vector<double> shares;  ///< of each level among the training cells
  bool pooled = false;         ///< whether rare levels share a feature

  table::DateOrder date_order = table::DateOrder::kUnknown;
  std::vector<Cycle> cycles;
};

/// How columns become features, as fitted on training rows.
struct Encoding {
  Task task = Task::kRegression;
  std::string target;
  std::vector<std::string> classes;
  double target_centre = 0;
  double target_scale = 1;
  std::vector<std::string> training_names;  ///< every column of the training file
  std::vector<std::string> notices;         ///< columns used, encoded and dropped; not stored
  std::vector<ColumnEncoding> columns;      ///< those used, in the order of their features

  std::vector<Feature> features() const;
};

Encoding fit_encoding(const table::Table& table, const Problem& problem,
                      const std::vector<std::size_t>& train_rows);

/// Encodes `rows` of any table that has the columns, in the order given.
Dataset encode(const Encoding& encoding, const table::Table& table,
               const std::vector<std::size_t>& rows);

/// The stored form, as JSON.
std::string serialise(const Encoding& encoding);
/// Throws InputError on anything that `serialise` could not have written.
Encoding parse_encoding(const std::string& json);

}  // namespace hfhr::features
