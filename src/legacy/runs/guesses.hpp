#pragma once

#include "fitting/inputs.hpp"

namespace hfhr::legacy {

/// What a run that began with a checkpoint of format 1 to 3 took its tables to hold. Those formats
/// do not say, so it is today's guesses with the later ones undone.
class OldInputs : public fitting::Inputs {
 public:
  OldInputs(const Settings& settings, const fitting::Tables& tables, int format);

  fitting::EncodedSplit prepare_as_then(const features::Split& split) const;

 private:
  void undo_tested_guesses();

  Settings settings_;
  int format_;
};

}  // namespace hfhr::legacy
