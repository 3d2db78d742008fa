#pragma once

// All that a run decides before it samples. A checkpoint holds it, so resuming decides nothing, and
// the rules that decide are no part of any format.

#include <string>
#include <string_view>
#include <vector>

#include "checks/checks.hpp"
#include "fitting/tables.hpp"

namespace hfhr::fitting {

struct DecidedFit {
  features::Split split;
  features::Encoding encoding;
  Recipe recipe;
  /// See EncodedSplit.
  double proof = 0;

  /// Throws InputError if the tables no longer give the rows that were decided on.
  EncodedSplit rows_in(const Tables& tables) const;
};

struct Decisions {
  const Settings& settings() const { return fits.back().recipe.settings; }

  /// The folds, if any, and then the fit whose model is stored.
  std::vector<DecidedFit> fits;
  /// How the tables were read, and what is suspect in them.
  Notes reading;
  checks::Dependence dependence;
  /// At which survival is drawn, if it is.
  std::vector<double> survival_times;
};

// As bytes, for a checkpoint or another rank.
std::string serialise(const Recipe& recipe);
Recipe parse_recipe(std::string_view bytes);
std::string serialise(const Decisions& decisions);
Decisions parse_decisions(std::string_view bytes);

}  // namespace hfhr::fitting
