#pragma once

#include <string>
#include <vector>

namespace hfhr::report {

/// A range with round ticks that holds some values.
class Axis {
 public:
  struct Tick {
    double value;
    std::string label;
  };

  /// Values that are not finite, or not positive on a log scale, are passed over.
  Axis(const std::vector<double>& values, bool logarithmic);

  bool can_show(double value) const;
  /// 0 at the low end and 1 at the high end.
  double position(double value) const;
  const std::vector<Tick>& ticks() const { return ticks_; }

 private:
  void add_linear_ticks(double low, double high);
  void add_log_ticks();

  bool logarithmic_;
  double low_ = 0;
  double high_ = 1;
  std::vector<Tick> ticks_;
};

}  // namespace hfhr::report
