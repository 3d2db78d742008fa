// A column of labels: a feature for each level.
#include <numeric>

#include "features/columns/census.hpp"
#include "features/stored.hpp"
#include "support/random.hpp"
#include "table/labels.hpp"
#include "table/number.hpp"

namespace hfhr::features {
namespace {

using namespace table;

/// A column with more levels than the first pools those with fewer rows than the second.
constexpr std::size_t kFewLevels = 10;
constexpr std::size_t kFewestLevelRows = 3;
/// A look-up costs about as much as three numbers, and is not whitened.
constexpr std::size_t kFewestLookedUpLevels = 5;

std::vector<std::size_t> common_levels(const Labels& labels, bool every_level) {
  std::vector<std::size_t> kept(labels.names.size());
  std::iota(kept.begin(), kept.end(), 0);
  if (kept.size() <= (every_level ? kMaxLookedUpLevels : kFewLevels)) return kept;
  std::erase_if(kept, [&](std::size_t level) { return labels.counts[level] < kFewestLevelRows; });
  std::ranges::stable_sort(kept, std::greater(),
                           [&](std::size_t level) { return labels.counts[level]; });
  kept.resize(std::min(kept.size(), every_level ? kMaxLookedUpLevels : kMaxLevels));
  std::ranges::sort(kept);
  return kept;
}

bool share_a_unit(const std::vector<std::string>& labels) {
  const std::string_view unit = unit_of(labels[0]);
  return !unit.empty() && std::ranges::all_of(labels, [&](const std::string& label) {
    return unit_of(label) == unit;
  });
}

void note_dropped_text(const std::string& name, const std::vector<std::string>& labels,
                       bool nearly_unique, Tally& tally) {
  const auto are_mostly = [&](auto holds) {
    return 2 * std::ranges::count_if(labels, holds) > std::ssize(labels);
  };
  // Unlike a code, a value with something about it starts with a digit and has few letters.
  const auto is_like_a_value = [](const std::string& label) {
    return is_digit(label[0]) && !all_digits(label) && label.size() < 32 &&
           label.find_first_of(" .,:/") != std::string::npos;
  };
  if (are_mostly(is_like_a_value)) {
    const auto unread = std::ranges::find_if(labels, [&](const std::string& label) {
      return !parse_any_number(label) && !parse_date(label).any();
    });
    tally.note({"dropped-unread", kCaution,
                say("Dropped {}: cells such as {} are no numbers or dates that hfhr can read, and "
                    "too varied to be labels.",
                    quote(name), quote(unread == labels.end() ? labels[0] : *unread)),
                say("If they are numbers with flags, give `--numeric {0}`; if they do not matter, "
                    "`--drop {0}`.",
                    name),
                name});
  } else if (are_mostly(
                 [](const std::string& label) { return std::ranges::count(label, ' ') >= 3; })) {
    tally.column("dropped-text", kWarning, name, "Dropped", " as free text",
                 say("If its words matter, give `--text {}` and the default `--prior`.", name));
  } else if (nearly_unique) {
    tally.column("dropped-identifier", kWarning, name, "Dropped", " as an identifier");
  } else {
    tally.column("dropped-rare", kWarning, name, "Dropped",
                 ", in which no label has enough rows to learn from");
  }
}

// A slot is a level, or past them the pool of rare ones.
class CategoryColumn : public ColumnEncoder {
 public:
  std::string_view kind() const override { return kCategoryKind.name; }
  bool is_ordered() const override { return false; }

  CellReader reader(const ColumnView& cells, Tally& tally) const override {
    // Only a table that was made in memory can have taught a model a label such as NA.
    std::set<std::string> markers;
    for (const std::string& level : levels) {
      if (is_missing_marker(level)) markers.insert(fold(level));
    }
    return
        [this, cells, markers, &tally, index = LabelIndex(levels),
         known = std::unordered_map<std::string, std::size_t>()](std::size_t row) mutable -> Value {
          const std::string label = cells[row].is_missing() && !markers.empty()
                                        ? tidy(cells.text(row))
                                        : spelling_of(cells, row);
          const bool is_marker =
              cells[row].is_missing() || (cells[row].is_text() && is_missing_marker(label));
          if (is_marker ? !markers.contains(fold(label)) : has_absences && is_absence(cells, row))
            return {};
          const auto [slot, is_first] = known.try_emplace(label);
          if (is_first) slot->second = index.find(label, cells.column.decimal);
          if (slot->second != kNoLabel) return {static_cast<double>(slot->second)};
          if (!pooled) return {NAN, support::hash_text(label_key(label, cells.column.decimal))};
          tally.cell("pooled-level", cells, row, "cell", "with a rare or unseen category");
          return {static_cast<double>(levels.size())};
        };
  }

  std::vector<double> values_in(const ColumnView& cells, const RowList& rows) const override {
    std::vector<double> values;
    values.reserve(rows.size());
    for (const std::size_t code : collect_labels(cells, rows, [](auto&&...) { return true; }).codes)
      values.push_back(code == kNoLabel ? NAN : static_cast<double>(code));
    return values;
  }

  Encoder fitted(const Training& training) const override {
    const Labels labels = labels_in(training);
    const std::size_t present = std::reduce(labels.counts.begin(), labels.counts.end());
    const std::size_t distinct = labels.names.size();
    if (distinct == 0 || (distinct == 1 && present == training.rows.size())) {
      training.tally.column("dropped-constant", kInfo, name, "Dropped", " as constant or empty");
      return nullptr;
    }
    if (!is_sure && distinct > kManyValues && share_a_unit(labels.names)) {
      throw input_error(
          "{}, column {} holds numbers with units, such as {}. Take the units out of the cells, or "
          "name the column in `--categorical` or `--drop`.",
          quote_path(training.cells.table.source()), quote(name), quote(labels.names[0]));
    }
    const bool every_level = training.recipe.every_level;
    const std::vector<std::size_t> kept = common_levels(labels, every_level);
    const bool nearly_unique = distinct > kFewLevels
                                   ? 10 * distinct > 9 * present
                                   : distinct > 2 && distinct == training.rows.size();
    const bool all_rare = distinct > kFewLevels &&
                          std::ranges::max(labels.counts) < (every_level ? 2 : kFewestLevelRows);
    if (kept.empty() || all_rare || (nearly_unique && !is_sure)) {
      note_dropped_text(name, labels.names, nearly_unique, training.tally);
      return nullptr;
    }
    const auto column = std::make_shared<CategoryColumn>(*this);
    column->missing_indicator = present < training.rows.size();
    column->pooled = kept.size() < distinct;
    column->looked_up =
        training.recipe.looks_up_all || (every_level && kept.size() >= kFewestLookedUpLevels);
    for (const std::size_t level : kept) {
      column->levels.push_back(labels.names[level]);
      column->shares.push_back(static_cast<double>(labels.counts[level]) /
                               static_cast<double>(present));
    }
    column->sum_shares();
    if (column->pooled)
      training.tally.column("levels-pooled", kInfo, name, "Rare categories are pooled in");
    return column;
  }

  std::vector<FeatureName> feature_names() const override {
    std::vector<FeatureName> names;
    for (std::size_t slot = first_shown_slot(); slot < cumulative_.size(); ++slot)
      names.push_back({'=' + (slot < levels.size() ? levels[slot] : "(other)")});
    return names;
  }

  void write(double value, Features to) const override {
    const auto slot = static_cast<std::uint32_t>(value);
    if (looked_up) *to.level = to.first_level + slot;
    if (!looked_up && slot >= first_shown_slot()) to.x[slot - first_shown_slot()] = 1;
  }

  // A looked-up column has no average, and its unknown cells are always doubted.
  void write_average(Features to) const override {
    if (looked_up) return write(0, to);
    for (std::size_t slot = first_shown_slot(); slot < cumulative_.size(); ++slot)
      *to.x++ = static_cast<float>(cumulative_[slot] - (slot > 0 ? cumulative_[slot - 1] : 0));
  }

  double possible_value(double level, bool is_new_label) const override {
    const auto places = static_cast<double>(cumulative_.size());
    if (is_new_label) return std::min(places - 1, std::floor(level * places));
    return static_cast<double>(std::lower_bound(cumulative_.begin(), cumulative_.end() - 1, level) -
                               cumulative_.begin());
  }

  // The commonest levels.
  std::vector<Setting> settings(std::size_t count) const override {
    std::vector<Setting> all;
    for (std::size_t slot = 0; slot < levels.size(); ++slot)
      all.push_back({static_cast<double>(slot), levels[slot]});
    std::ranges::stable_sort(all, std::greater(), [&](const Setting& one) {
      return shares[static_cast<std::size_t>(one.value)];
    });
    all.resize(std::min(all.size(), count));
    std::ranges::sort(all, {}, &Setting::value);
    return all;
  }

  std::optional<Setting> to_try(double share) const override {
    const std::size_t slot = std::min(
        levels.size() - 1, static_cast<std::size_t>(share * static_cast<double>(levels.size())));
    return Setting{static_cast<double>(slot), levels[slot]};
  }

  void store(nlohmann::json& json) const override {
    json.update({{"levels", levels},
                 {"shares", shares},
                 {"pooled", pooled},
                 {"looked_up", looked_up},
                 {"absences", has_absences}});
  }

  void sum_shares() {
    cumulative_.assign(levels.size() + (pooled ? 1 : 0), 1);
    std::partial_sum(shares.begin(), shares.end(), cumulative_.begin());
  }

  bool is_declared = false;
  /// Whether the cells are known to be labels, by their form or by the user's word.
  bool is_sure = false;
  /// Whether words such as "unknown" stand for missing cells, as they do among codes.
  bool has_absences = false;
  std::vector<std::string> levels;
  /// Of each level among the training cells.
  std::vector<double> shares;
  /// Whether rare levels share a feature.
  bool pooled = false;

 private:
  Labels labels_in(const Training& training) const {
    RowList rows;
    RowList positions;
    for (std::size_t i = 0; i < training.rows.size(); ++i) {
      if (has_absences && is_absence(training.cells, training.rows[i])) continue;
      rows.push_back(training.rows[i]);
      positions.push_back(i);
    }
    const auto in_training = [&](RowList some) {
      for (std::size_t& i : some) i = positions[i];
      return some;
    };
    Labels labels =
        collect_labels(training.cells, rows, [&](const RowList& first, const RowList& second) {
          return is_declared || training.differ(in_training(first), in_training(second));
        });
    if (!labels.merged.empty())
      training.tally.note({"spellings-merged", labels.names.size() > 1 ? kInfo : kWarning,
                           say("In {}, spellings such as {} and {} are taken for one label, since "
                               "their rows are alike.",
                               quote(name), quote(labels.merged[0]), quote(labels.merged[1])),
                           say("`--categorical {}` keeps every spelling apart.", name), name});
    if (!labels.apart.empty())
      training.tally.note({"spellings-apart", kInfo,
                           say("In {}, spellings such as {} and {} are labels of their own, {}.",
                               quote(name), quote(labels.apart[0]), quote(labels.apart[1]),
                               is_declared ? "as declared" : "since their rows differ"),
                           "If they mean the same, spell them alike.", name});
    return labels;
  }

  // Of one or two slots the first needs no feature.
  std::size_t first_shown_slot() const { return cumulative_.size() <= 2 && !looked_up ? 1 : 0; }

  /// The share of the training cells up to each slot.
  std::vector<double> cumulative_;
};

Encoder claim_labels(const Candidate& candidate) {
  const auto column = std::make_shared<CategoryColumn>();
  column->name = candidate.cells.name();
  column->is_declared = candidate.declared == Declared::kLabels;
  column->has_absences = candidate.declared != Declared::kGroups && has_marks(candidate);
  // Numbers come this far only if they are codes.
  column->is_sure =
      column->is_declared || candidate.declared == Declared::kGroups ||
      (candidate.cells.column.padded && (column->has_absences || !candidate.cells.has_words()));
  return column;
}

std::shared_ptr<ColumnEncoder> load_labels(const nlohmann::json& json) {
  const auto column = std::make_shared<CategoryColumn>();
  column->levels = stored::distinct_names(json, "levels", 1, kMaxLookedUpLevels);
  column->shares = stored::numbers(json, "shares", column->levels.size(), column->levels.size());
  column->pooled = stored::flag(json, "pooled");
  column->looked_up = stored::flag(json, "looked_up");
  column->has_absences = stored::flag(json, "absences");
  const double total = std::accumulate(column->shares.begin(), column->shares.end(), 0.0);
  stored::require(std::ranges::min(column->shares) > 0 &&
                      (column->pooled ? total < 1 : std::abs(total - 1) < 1e-9),
                  "shares");
  stored::require(
      column->levels.size() > 1 || column->pooled || stored::flag(json, "missing_indicator"),
      "levels");
  column->sum_shares();
  return column;
}

}  // namespace

const Kind kCategoryKind{"category", "Categories are in", claim_labels, load_labels};

}  // namespace hfhr::features
