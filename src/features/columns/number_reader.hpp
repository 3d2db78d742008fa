#pragma once

#include "features/columns/column.hpp"

namespace hfhr::features {

/// How the cells of a column of numbers are read, for an input or for the target.
struct NumberReader {
  /// Nothing unless the column holds numbers or durations. `may_be_durations` is for a column that
  /// was not declared.
  static std::optional<NumberReader> claim(const Candidate& candidate, bool may_be_durations,
                                           const Message& as_labels);
  /// Looks for numbers such as -999 that stand for a missing one.
  void guess_codes(const Candidate& candidate);
  static NumberReader load(const nlohmann::json& json);
  nlohmann::json store() const;

  /// NaN if the cell is missing. Throws InputError if it is no number.
  double read(const ColumnView& cells, std::size_t row, Tally& tally) const;

  bool is_duration = false;
  /// How the durations were written in training.
  table::ClockForm clock = table::ClockForm::kBoth;
  /// For text in memory that does not show its own.
  char decimal = '.';
  /// The numbers that stood for a missing one in training.
  std::vector<double> codes;
  /// Whether another such number, far from the training range, is taken for a missing one too.
  bool guesses_codes = false;
  /// Whether <0.5 is read as 0.5, for a caller that takes note of the side.
  bool keeps_limits = false;
  /// Those of the currencies in training; see sign_of.
  std::uint32_t signs = 0;
  /// See Candidate::is_input.
  bool forgives_slips = false;
  /// The training range, if it is known. It is stored by the column.
  double least = -HUGE_VAL;
  double most = HUGE_VAL;

 private:
  double read_word(const ColumnView& cells, std::size_t row, Tally& tally) const;
};

/// Whether a column's words are durations, and not a few labels or, for an input, times of day.
bool has_many_durations(const Candidate& candidate, bool times_of_day_too);

}  // namespace hfhr::features
