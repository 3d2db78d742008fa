#pragma once

#include <map>
#include <string>
#include <unordered_map>
#include <vector>

#include "features/domain.hpp"
#include "features/problem.hpp"
#include "models/adaptive_prior.hpp"

namespace hfhr::features {

inline constexpr int kEncodingFormat = 4;

/// One input of the network.
struct Feature {
  std::string name;    ///< unique, such as "colour=red"
  std::string column;  ///< the column it comes from
  models::InputOrigin origin;
};

/// How columns become features and the target a number, as fitted on training rows.
struct Encoding {
  Response response;
  std::vector<Encoder> columns;             ///< those used
  std::vector<std::string> training_names;  ///< every column of the training file
  /// What --missing gave.
  std::vector<std::string> missing_marks;
  table::SheetCells sheet_cells = table::SheetCells::kFilled;
  /// Whether a cell whose like training never saw widens the prediction. Else it is the average.
  bool doubts_unknown_cells = true;
  Notes notices;  ///< columns used, encoded and dropped; not stored
  /// The inputs from which nothing could be learned, each with its cell if that never changed.
  std::map<std::string, std::string> unlearned;
  Domain domain;
  /// The column whose effect will be asked for, or empty.
  std::string treatment;
  /// For the columns in which the prediction is monotone: 1 if it rises, and −1 if it falls.
  std::map<std::string, int> directions;
  /// For comparing later rows with the training rows: their number, or 0 if that is not known; the
  /// share of missing cells in the columns that had any; and the column of `--time`.
  std::size_t training_rows = 0;
  std::map<std::string, double> missing_shares;
  std::string time_name;

  /// Column by column, but with the looked-up columns last.
  std::vector<Feature> features() const;
  models::InputCounts input_counts() const;
  /// Replaces each column by what `change` makes of it, if that is anything.
  void change_columns(Encoder (ColumnEncoder::*change)() const);
};

/// The target is only standardised; see target_shape.hpp.
Encoding fit_encoding(const table::Table& table, const Problem& problem, const RowList& train_rows,
                      const EncodingRecipe& recipe = {});
/// One pass of that, with a given answer to whether two sorts of rows differ.
Encoding fit_columns(const table::Table& table, const Problem& problem, const RowList& rows,
                     const EncodingRecipe& recipe, const Differ& differ);

/// Encodes `rows` of any table that has the columns, in the order given.
Dataset encode(const Encoding& encoding, const table::Table& written, const RowList& rows);

/// Encodes the parts of a table in turn, and gathers what there is to say of them all.
class PartEncoder {
 public:
  explicit PartEncoder(const Encoding& encoding) : encoding_(encoding) {}
  PartEncoder(const PartEncoder&) = delete;

  Dataset encode(const table::Table& written, const RowList& rows);
  /// For simulated outcomes: a key for each row, which differs between rows that differ in any
  /// input or other column, and between the copies of a row.
  std::vector<std::uint64_t> noise_keys_of(const table::Table& table);
  Notes finish();

 private:
  const Encoding& encoding_;
  Tally tally_;
  DomainWatch watch_{encoding_.domain, tally_};
  std::size_t rows_ = 0;
  std::unordered_map<std::uint64_t, std::uint64_t> copies_;
};

/// A key for each of `rows`, which is equal where all inputs but the group are read alike.
std::vector<std::uint64_t> input_keys_of(const Encoding& encoding, const table::Table& table,
                                         const RowList& rows);
/// Those keys as the one column of a table, each in its own row.
table::Table table_of_keys(const Encoding& encoding, const table::Table& table,
                           const RowList& rows);

/// The stored form, as JSON.
std::string serialise(const Encoding& encoding);

/// Throws InputError on anything that no version of `serialise` could have written.
/// `upgrade` gives an earlier one today's keys.
Encoding parse_encoding(const std::string& json, void (*upgrade)(nlohmann::json& root) = nullptr);

}  // namespace hfhr::features
