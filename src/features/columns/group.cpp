// The groups of the rows: a category with some spare levels. No training row has those, so their
// weights are draws from the prior that all groups share, and stand for the effect of a new group.

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "features/columns/column.hpp"
#include "features/stored.hpp"

namespace hfhr::features {
namespace {

/// In each draw a new group takes one of them at random, with either sign. The sign leaves the
/// effects of two groups uncorrelated even where they take the same.
constexpr std::size_t kSpareLevels = 12;
/// In the average group.
constexpr std::size_t kRowsToInteract = 4;

class GroupColumn : public ColumnEncoder {
 public:
  GroupColumn(Encoder its_labels, bool of_other_inputs, bool interacts)
      : labels_(std::move(its_labels)),
        interacts_(interacts),
        known_(labels_->feature_names().size()) {
    name = labels_->name;
    missing_indicator = labels_->missing_indicator;
    looked_up = has_amounts = is_group = true;
    is_of_other_inputs = of_other_inputs;
  }

  std::string_view kind() const override { return kGroupKind.name; }
  bool is_ordered() const override { return false; }

  CellReader reader(const ColumnView& cells, Tally& tally) const override {
    return labels_->reader(cells, tally);
  }
  std::vector<double> values_in(const ColumnView& cells, const RowList& rows) const override {
    return labels_->values_in(cells, rows);
  }

  Encoder fitted(const Training& training) const override {
    if (!training.recipe.every_level) {
      training.tally.note(
          {"option-unused", kWarning,
           say("{} only splits the rows: its groups get no effects under this prior.",
               table::quote(name)),
           "Leave `--prior` and `--step-size` out to learn them.", name});
      return nullptr;
    }
    Tally of_labels;
    const Encoder known = labels_->fitted({training.cells,
                                           training.rows,
                                           training.targets,
                                           training.all_rows,
                                           training.differ,
                                           {.every_level = true, .looks_up_all = true},
                                           of_labels});
    if (!known) return nullptr;
    for (Note note : of_labels.notes()) {
      note.remedy = "Spell each group in one way.";
      if (note.code.starts_with("spellings")) training.tally.note(note);
    }
    // As for the levels of a category, a few rows cannot tell how a group interacts with the rest.
    const bool are_large = training.rows.size() >= kRowsToInteract * known->feature_names().size();
    return std::make_shared<GroupColumn>(known, is_of_other_inputs,
                                         are_large && !is_of_other_inputs);
  }

  std::vector<FeatureName> feature_names() const override {
    std::vector<FeatureName> names = labels_->feature_names();
    for (std::size_t i = 1; i <= kSpareLevels; ++i) names.push_back({fmt::format(" (new {})", i)});
    for (FeatureName& one : names)
      one.reach = interacts_ ? models::Reach::kEveryUnit : models::Reach::kLinearPath;
    return names;
  }

  void write(double value, Features to) const override {
    *to.level = to.first_level + static_cast<std::uint32_t>(std::abs(value));
    *to.amount = value < 0 ? -1 : 1;
  }
  void write_average(Features to) const override { write(static_cast<double>(known_), to); }

  double possible_value(double level, bool /*is_new_label*/) const override {
    const auto choice = static_cast<std::size_t>(level * 2 * kSpareLevels);
    const std::size_t slot = known_ + choice % kSpareLevels;
    return static_cast<double>(slot) * (choice < kSpareLevels ? 1 : -1);
  }

  std::vector<Setting> settings(std::size_t count) const override {
    return is_of_other_inputs ? std::vector<Setting>() : labels_->settings(count);
  }

  void store(nlohmann::json& json) const override {
    labels_->store(json);
    json.update({{"of_other_inputs", is_of_other_inputs}, {"interacts", interacts_}});
  }

 private:
  Encoder labels_;
  bool interacts_;
  std::size_t known_;
};

std::shared_ptr<ColumnEncoder> load_group(const nlohmann::json& json) {
  stored::require(stored::flag(json, "looked_up"), "looked_up");
  return std::make_shared<GroupColumn>(kCategoryKind.load(json),
                                       stored::flag(json, "of_other_inputs"),
                                       stored::flag(json, "interacts"));
}

}  // namespace

const Kind kGroupKind{"group", "Each group has an effect of its own, by", nullptr, load_group};

Encoder group_column(const Candidate& candidate, bool is_of_other_inputs) {
  Candidate labels = candidate;
  labels.declared = candidate.reads_in_context && candidate.declared != Declared::kLabels
                        ? Declared::kGroups
                        : Declared::kLabels;
  return std::make_shared<GroupColumn>(kCategoryKind.claim(labels), is_of_other_inputs, false);
}

}  // namespace hfhr::features
