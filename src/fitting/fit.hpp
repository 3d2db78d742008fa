#pragma once

// The whole of training, in memory. Folders, checkpoints and reports are built around this.

#include <cstddef>
#include <string>
#include <vector>

#include "fitting/context.hpp"
#include "fitting/driver.hpp"
#include "fitting/inputs.hpp"
#include "fitting/result.hpp"

namespace hfhr::fitting {

/// Keeps the draws of each fit of a run: one for each fold, and then the one that is returned. This
/// class keeps them in memory.
class Keeper {
 public:
  virtual ~Keeper() = default;

  /// The fit numbered `index` starts. The driver may be restored to where it was saved.
  virtual void begin(std::size_t index, Driver& driver);
  /// Called after each advance of the driver, with its draw or with nothing. It may throw
  /// Interrupted.
  virtual void keep(Driver& driver, const std::vector<float>& draw);
  /// Of the current fit, so far.
  virtual prediction::Draws draws(const Driver& driver);
  /// Called often while a fit is scored. It may throw Interrupted.
  virtual void poll() {}

 private:
  std::vector<float> records_;
};

struct Trained {
  prediction::Model model;
  /// The scores, the verdict and the notices.
  Result result;
};

/// `data` has the rows of the last fit.
Trained fit(const Tables& tables, const Decisions& decisions, const EncodedSplit& data,
            Context& context, Keeper& keeper);

/// The same from settings as a user gives them, with nothing kept outside memory.
Trained fit(const Inputs& inputs, const Settings& given, Context& context);

}  // namespace hfhr::fitting
