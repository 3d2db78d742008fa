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

  /// Values that are not finite, or not positive on a log scale, are passed over. A log scale turns
  /// linear about 0 if `linear_within` is positive, and then takes any value.
  Axis(const std::vector<double>& values, bool logarithmic, double linear_within = 0);
  /// The values 0, 1, 2… with these labels.
  explicit Axis(const std::vector<std::string>& names);

  bool can_show(double value) const;
  /// 0 at the low end and 1 at the high end.
  double position(double value) const;
  const std::vector<Tick>& ticks() const { return ticks_; }
  void set_ticks(const std::vector<Tick>& ticks) { ticks_ = ticks; }

 private:
  void add_linear_ticks(double low, double high);
  void add_log_ticks();
  void add_signed_log_ticks();
  double stretch(double value) const;

  bool logarithmic_ = false;
  double linear_within_ = 0;
  double low_ = 0;
  double high_ = 1;
  std::vector<Tick> ticks_;
};

}  // namespace hfhr::report
