#pragma once

// Where the training rows lie, so that a new row can be told from them. A label's column and a
// date's keep the levels and the parts that they saw; this has the numbers and their joint shape.

#include "features/columns/column.hpp"

namespace hfhr::features {

/// How far a weighted sum of some columns went in training.
struct Bounds {
  /// Among the encoding's.
  std::vector<std::size_t> columns;
  std::vector<double> weights;
  double least = 0;
  double most = 0;
  /// Beyond these, a row is unlike the training rows.
  double low = 0;
  double high = 0;
  /// How many distinct ones training had; or 0 for a time, which new rows are expected to pass.
  double values = 0;
  /// A wide stretch inside the range that had no rows, if it has two ends.
  std::vector<double> hole;
  /// A column and its value, if these bounds are of such rows alone.
  std::vector<double> given;

  /// From a value for each of the encoding's columns. NaN if the bounds are not of such a row.
  double sum_of(const double* of_row) const;
  bool is_in_hole(double sum) const { return !hole.empty() && sum > hole[0] && sum < hole.back(); }
  /// As the parts of a mixture do. Its weights then give a standardised sum.
  bool keeps_its_sum() const { return columns.size() > 1 && most - least < 0.1; }
};

/// One for each ordered column, then for the directions in which the rows vary little, and for a
/// number within a level that has only a part of its range.
using Domain = std::vector<Bounds>;

Domain fit_domain(const table::Table& table, const std::vector<Encoder>& columns,
                  const RowList& rows, const std::string& time_name);
nlohmann::json store_domain(const Domain& domain);
Domain load_domain(const nlohmann::json& root, std::size_t columns);

/// Whether a row breaks any bounds that one column has a part in.
bool is_unlike_in(std::size_t column, const Domain& domain, const double* values);

/// Compares rows with a domain, one by one and then together.
class DomainWatch {
 public:
  DomainWatch(const Domain& domain, Tally& tally)
      : domain_(domain), tally_(tally), outside_(domain.size()) {}
  /// For the rows that follow. `places` are those of the encoding's columns in the table.
  void turn_to(const table::Table& table, const std::vector<std::optional<std::size_t>>& places) {
    table_ = table;
    places_ = places;
  }
  /// `values` has one for each of the encoding's columns.
  void look(std::size_t row, const double* values);
  void finish(std::size_t rows);

 private:
  ColumnView cells_of(std::size_t column) const { return {table_, places_[column].value_or(0)}; }

  void note_unlike(const Bounds& bounds, std::size_t row);

  struct Outside {
    std::size_t rows = 0;
    std::set<double> values;
    bool is_noted = false;
  };
  const Domain& domain_;
  table::Table table_;
  std::vector<std::optional<std::size_t>> places_;
  Tally& tally_;
  std::vector<Outside> outside_;
};

}  // namespace hfhr::features
