#pragma once

namespace hfhr {

/// Which rules read a run's table and make its model. A resumed run reads its table again, so it
/// must go on under the rules that it began with. Only the two old_formats.cpp and `--defaults`
/// turn any off.
struct Rules {
  /// Rows of units, tabs, backslashes, marks, codes, periods and durations are recognised.
  bool reads_exports = true;
  /// A split keeps the copies of a row together.
  bool groups_copies = true;
  /// A regression's target is scaled as its likelihood needs.
  bool shapes_target = true;
  /// A guess about labels, codes, far values or bounds is tested against the rows before it acts.
  bool tests_guesses = true;
  /// Total Rows, padded notes, a survey's questions and formulas without results are not data.
  bool finds_non_data = true;
  /// A workbook's cells are read as they are stored, and two header rows are joined. This changes
  /// names and values, so a model keeps it for new rows.
  bool reads_stored_cells = true;
  /// Warm-up fits the mean before a mixture may shape the noise.
  bool fits_mean_first = true;
  /// In new rows, a cell whose like training never saw is not taken for the average one.
  bool doubts_unknown_cells = true;
  /// Rare levels skip the hidden layers, those layers are whitened, and warm-up is shorter.
  bool takes_shortcuts = true;
  /// The network has waves, and the noise and the warp are chosen to suit a model that can bend.
  bool follows_fine_shapes = true;
  /// Groups have effects, limits in the target are censored values, and text is read as words.
  bool models_structure = true;

  /// What `--defaults 1.1` stands for.
  void use_model_of_1_1() {
    fits_mean_first = takes_shortcuts = follows_fine_shapes = models_structure = false;
  }
};

}  // namespace hfhr
