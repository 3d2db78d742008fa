#pragma once

#include "features/columns/column.hpp"
#include "support/curve.hpp"

namespace hfhr::features {

/// What numbers and dates share: the standardised value, and curves of it.
class ScaledColumn : public ColumnEncoder {
 public:
  Encoder fitted(const Training& training) const override;
  std::vector<FeatureName> feature_names() const override;
  void write(double value, Features to) const override;
  double possible_value(double level, bool is_new_label) const override;
  std::vector<Setting> settings(std::size_t count) const override;
  std::optional<Setting> to_try(double share) const override;
  Encoder without_curves() const override;
  Encoder for_warped_target() const override;
  Encoder with_curve(const support::Curve& curve) const override;
  void store(nlohmann::json& json) const override;
  void load_scale(const nlohmann::json& json);

 protected:
  virtual std::shared_ptr<ScaledColumn> copy() const = 0;
  /// Learns what else the kind needs of the training values, once they are scaled.
  virtual void fit_rest(const std::vector<double>& /*values*/) {}
  virtual double standardised(double value) const;
  /// Features between the value and its curves.
  virtual std::vector<FeatureName> own_names() const { return {}; }
  virtual float* write_own(double /*value*/, float* x) const { return x; }
  virtual Setting setting_at(double value) const = 0;

  bool has_whole_values() const;
  void note_if_far(double value, const ColumnView& cells, std::size_t row, Tally& tally) const;

  /// Of the training values, if they are known.
  double least_ = -HUGE_VAL;
  double most_ = HUGE_VAL;
  /// Each is a function of the value that is level beyond its ends.
  std::vector<support::Curve> curves_;

 private:
  /// Standardised features grow only logarithmically beyond this.
  static constexpr double kLinearReach = 20;

  double centre_ = 0;
  double scale_ = 1;
  bool is_fitted_ = false;
  double reach_ = kLinearReach;
  /// Evenly spaced quantiles of the training values.
  std::vector<double> typical_;
};

}  // namespace hfhr::features
