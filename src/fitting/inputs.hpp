#pragma once

#include <optional>
#include <vector>

#include "fitting/decisions.hpp"

namespace hfhr::fitting {

/// The tables of a new run, with what they seem to hold and how they are split.
struct Inputs : Tables {
  Inputs(const Settings& settings, Tables tables);

  /// Sets `splits` for the problem as it now stands.
  void split(const Settings& settings);
  /// Fits the encoding on the split's training rows alone.
  EncodedSplit prepare(const features::Split& split, const Settings& settings) const;
  /// The second half of that, given the encoding of the columns.
  EncodedSplit prepare_target(features::Encoding encoding, const features::Split& split,
                              const Settings& settings,
                              const features::EncodingRecipe& recipe) const;

  /// How the tables were read.
  Notes describe(const EncodedSplit& data) const;
  /// `data` is the last split, prepared. It leaves the folds to the caller.
  Decisions decide_last(const EncodedSplit& data, const Settings& given) const;
  Decisions decide(const EncodedSplit& data, const Settings& given) const;

  features::Problem problem;
  /// The folds, if any, and then the split of the model that is stored.
  std::vector<features::Split> splits;
};

}  // namespace hfhr::fitting
