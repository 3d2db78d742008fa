#pragma once

#include <map>
#include <string>
#include <vector>

#include "features/encoding.hpp"

namespace hfhr::diagnostics {

/// A row's place in time, and its target. A time or a value that is missing is NaN.
struct Observation {
  /// Empty if there is only one.
  std::string series;
  /// A date is in days since 1970.
  double time;
  double value;
  double weight;
  double exposure;
};

/// Places rows in time, and in their series. It throws InputError for a column that is absent or
/// cannot be read.
class Timeline {
 public:
  /// `time` and `group` are as in the options, and `group` may be empty. If the time is no input of
  /// the model, `rows` of `table` settle how it is read.
  Timeline(const features::Encoding& encoding, const table::Table& table,
           const table::RowList& rows, const std::string& time, const std::string& group);

  const std::string& time_name() const { return time_->name; }
  bool has_dates() const { return time_->kind() == features::kDateKind.name; }

  /// One for each row of `data`, which was encoded from `table`.
  std::vector<Observation> read(const table::Table& table, const features::Dataset& data);

 private:
  features::Encoder time_;
  std::string group_;
  /// The first spelling of each series, by its key.
  std::map<std::string, std::string> spellings_;
};

}  // namespace hfhr::diagnostics
