// What every kind of column can do. kinds.cpp lists the kinds, and each has a file of its own.
//
// An encoder is made in two stages. Its kind claims a column of the whole table and settles how the
// cells are read, so that held-out rows can always be read too. Then it is fitted to training rows.
#pragma once

#include <cmath>
#include <functional>
#include <memory>
#include <nlohmann/json_fwd.hpp>
#include <optional>
#include <string>
#include <vector>

#include "features/tally.hpp"
#include "models/adaptive_prior.hpp"
#include "support/curve.hpp"
#include "support/statistics.hpp"

namespace hfhr::features {

using table::ColumnView;
using table::RowList;

class ColumnEncoder;
using Encoder = std::shared_ptr<const ColumnEncoder>;

/// What the user said that a column holds.
enum class Declared : std::uint8_t { kNothing, kNumbers, kLabels, kText, kGroups };

/// A column that a kind may claim.
struct Candidate {
  ColumnView cells;
  /// Those that have a target. What stands in the others cannot refuse the table.
  const RowList& rows;
  Declared declared;
  bool has_given_date_order;
  Tally& tally;
  /// Whether sentences are read as words without being declared.
  bool finds_text = true;
  /// Whether a cell such as <0.5 stands for all values on that side.
  bool keeps_limits = false;
  /// Whether the other cells settle a cell's century, its clock and its group's spelling, and
  /// whether it is a short code such as 98.
  bool reads_in_context = false;
  /// A few cells of an input that cannot be read are missing. In a target they are errors.
  bool is_input = false;
};

/// What the model asks of its features.
struct EncodingRecipe {
  /// Keep every level of a category, and look up those of a long one.
  bool every_level = false;
  /// How many curves a number gets for so many values, if it gets any. They are a spline basis.
  std::size_t (*curves)(std::size_t values) = nullptr;
  /// Whether a few rows choose the target's warp and the curves to suit a smooth surface.
  bool expects_bends = true;
  /// Whether a narrow bump in the target gets a curve of its own; see scans.hpp.
  bool finds_bumps = false;
  /// Whether a number that spans powers of ten may be seen by its logarithm, and a target may
  /// follow a power law.
  bool takes_logarithms = false;
  /// Look up the levels of a short category too.
  bool looks_up_all = false;
  /// Picks the rows from which quantiles are estimated, where there are many.
  decltype(&support::scattered) pick = support::scattered;
  /// As `curves`, for a column in which the prediction must be monotone.
  std::size_t (*constrained_curves)(std::size_t values) = nullptr;
};

/// Whether the rows at two lists of positions differ in what the other columns leave of the target.
using Differ = std::function<bool(const RowList&, const RowList&)>;

/// The rows that an encoder is fitted to.
struct Training {
  ColumnView cells;
  const RowList& rows;
  const std::vector<double>& targets;
  /// With those that are held out.
  const RowList& all_rows;
  const Differ& differ;
  EncodingRecipe recipe;
  Tally& tally;
};

/// A cell as an encoder understands it.
struct Value {
  /// A number, a date or a level's place. NaN if the cell is missing or a new label.
  double number = NAN;
  /// Equal for equal labels that training never saw.
  std::optional<std::uint64_t> new_label;
  /// Of a cell that switches on several levels.
  std::vector<std::uint32_t> levels;
  /// Whether training had nothing like it, though it had its neighbours.
  bool is_unseen = false;
};

/// Where a column's features go in one row: numbers, or the place of the level that is looked up.
struct Features {
  float* x;
  std::uint32_t* level;
  std::uint32_t first_level;
  /// Beside each `level`, if the column has amounts.
  float* amount;
};

/// A value at which a column's effect is shown.
struct Setting {
  double value;
  /// As it would stand in the table.
  std::string text;
  /// On a chart's axis; NaN if the values have no order.
  double position = NAN;
};

class ColumnEncoder {
 public:
  struct FeatureName {
    std::string suffix;
    bool is_curve = false;
    std::uint8_t part = 0;
    models::Reach reach = models::Reach::kIfCommon;
  };
  using CellReader = std::function<Value(std::size_t row)>;

  virtual ~ColumnEncoder() = default;

  /// Its name in kinds.cpp.
  virtual std::string_view kind() const = 0;
  /// Whether a larger value means more of something.
  virtual bool is_ordered() const { return true; }
  /// It throws InputError for a cell that it cannot read, and notes what is odd in `tally`.
  virtual CellReader reader(const ColumnView& cells, Tally& tally) const = 0;
  /// A number for each cell, before any fitting. It is NaN for a missing one.
  virtual std::vector<double> values_in(const ColumnView& cells, const RowList& rows) const;
  /// Null, with a note, if nothing can be learned from the column.
  virtual Encoder fitted(const Training& training) const = 0;

  // The rest is for a fitted encoder.

  /// But for the last, which says that the cell is missing if `missing_indicator` is set.
  virtual std::vector<FeatureName> feature_names() const = 0;
  /// The features are 0 to begin with.
  virtual void write(double value, Features to) const = 0;
  virtual void write_cell(const Value& value, Features to) const { write(value.number, to); }
  virtual void write_average(Features /*to*/) const {}
  /// What an unknown cell could have been: the training cells' quantile at `level`. A new label is
  /// like any one level, however common.
  virtual double possible_value(double level, bool is_new_label) const = 0;
  /// The same for a value that `is_unseen`: one of its neighbours.
  virtual double neighbour_of(double value, double /*level*/) const { return value; }
  /// At most `count`, in ascending order.
  virtual std::vector<Setting> settings(std::size_t count) const = 0;
  /// A value for an experiment, a `share` of the way through the training range or the levels.
  virtual std::optional<Setting> to_try(double /*share*/) const { return std::nullopt; }
  /// The features that a cell has whenever it has this one, counted from the column's first.
  virtual std::vector<std::uint32_t> implied_by(std::uint32_t feature) const { return {feature}; }
  /// A copy with no curves, for a linear model; or one for a warped target. Null if this serves.
  virtual Encoder without_curves() const { return nullptr; }
  virtual Encoder for_warped_target() const { return nullptr; }
  /// A copy with one more curve, of a kind that has them.
  virtual Encoder with_curve(const support::Curve& /*curve*/) const { return nullptr; }
  virtual void store(nlohmann::json& json) const = 0;

  std::string name;
  bool missing_indicator = false;
  /// Whether a row names its one feature in place of listing them all.
  bool looked_up = false;
  /// How many features such a row can name, and whether it gives each an amount.
  std::size_t slots = 1;
  bool has_amounts = false;
  /// Whether new rows may lack the column, and a new label has an effect of its own.
  bool is_group = false;
  /// Whether its cells are the keys of the other inputs, and stand in no table.
  bool is_of_other_inputs = false;
};

/// The InputOrigin::part of the words of a text.
inline constexpr std::uint8_t kWordPart = 1;

/// A kind of column.
struct Kind {
  std::string_view name;
  /// "Numbers are in", to open a notice.
  const char* heading;
  /// Null if the column holds something else.
  Encoder (*claim)(const Candidate& candidate);
  std::shared_ptr<ColumnEncoder> (*load)(const nlohmann::json& json);
};

extern const Kind kDateKind;
extern const Kind kNumberKind;
extern const Kind kGroupKind;
extern const Kind kTextKind;
extern const Kind kCategoryKind;

/// In the order in which they may claim a column. The last takes any.
std::vector<const Kind*> kinds();

Encoder claim_column(const Candidate& candidate);
nlohmann::json store_column(const ColumnEncoder& encoder);
Encoder load_column(const nlohmann::json& json);

/// A number that reaches the network as it is.
Encoder plain_number(const std::string& name);
/// For the column of `--group`, or for the keys of replicates.
Encoder group_column(const Candidate& candidate, bool is_of_other_inputs);

}  // namespace hfhr::features
